#include <math.h>
#include <stdint.h>

#include "harness.h"
#include "unbeam/blockage.h"

enum { RAYS = 181, GATES = 243, SIZE = RAYS * GATES, START = 20 };

static const double LOSS_DB = 9;

static int is_blocked(size_t ray) { return ray < 4 || ray >= RAYS - 3; }
static int is_shadowed(size_t ray) { return ray >= 90 && ray < 95; }

/* Rain that obeys the law, with an obstacle across north and a wall in the south. */
static unbeam_blockage_input make_sweep(void) {
  double* azimuth = scratch(RAYS * sizeof(double));
  float* dbz = scratch(SIZE * sizeof(float));
  float* phidp = scratch(SIZE * sizeof(float));
  float* unfolded = scratch(SIZE * sizeof(float));
  for (size_t ray = 0; ray < RAYS; ++ray) {
    double phase = 0;
    azimuth[ray] = 360.0 * ((double)ray + 0.5) / RAYS;
    for (size_t gate = 0; gate < GATES; ++gate) {
      const size_t at = ray * GATES + gate;
      const double rain = 38 + 4 * sin(0.05 * (double)gate + 6.283 * (double)ray / RAYS);
      const double loss = is_blocked(ray) && gate >= START ? LOSS_DB : 0;
      phase += 0.5 * 5.4e-4 * pow(10, 0.072 * rain);
      dbz[at] = (float)(rain - 0.08 * phase - loss + random_normal());
      phidp[at] = (float)phase;
      unfolded[at] = (float)(phase + 2 * random_normal());
      if (is_shadowed(ray) && gate >= START) dbz[at] = unfolded[at] = NAN;
    }
  }
  const unbeam_blockage_input input = {.struct_size = sizeof input,
                                       .azimuth = azimuth,
                                       .dbz = dbz,
                                       .phidp = phidp,
                                       .unfolded = unfolded};
  return input;
}

static unbeam_blockage_output make_output(void) {
  const unbeam_blockage_output output = {
      sizeof output,
      scratch(SIZE * sizeof(float)),
      scratch(SIZE * sizeof(float)),
      scratch(SIZE * sizeof(float)),
      scratch(SIZE * sizeof(float)),
      scratch(SIZE),
      scratch(sizeof(unbeam_blockage_evidence) * RAYS * UNBEAM_BLOCKAGE_STRETCHES),
      scratch(sizeof(unbeam_blockage_sector) * UNBEAM_BLOCKAGE_MAX_SECTORS),
      scratch(sizeof(size_t))};
  return output;
}

static unbeam_blockage_params make_params(void) {
  unbeam_blockage_params params;
  CHECK_OK(unbeam_blockage_defaults(&params, sizeof params));
  params.first_gate_m = 125;
  params.gate_length_m = 250;
  params.alpha = 0.08;
  return params;
}

static unbeam_blockage_output correct(const unbeam_context* context,
                                      const unbeam_blockage_params* params,
                                      const unbeam_blockage_input* input) {
  const unbeam_blockage_output output = make_output();
  unbeam_blockage* plan = NULL;
  size_t bytes = 0;
  CHECK_OK(unbeam_blockage_create(context, params, RAYS, GATES, &plan));
  CHECK_OK(unbeam_blockage_workspace_size(plan, &bytes));
  CHECK(bytes <= sizeof(float) * SIZE * 3 * 4);
  char* workspace = scratch(bytes + 1);
  CHECK_RUNS(unbeam_blockage_run(plan, input, &output, workspace + 1, bytes));
  unbeam_blockage_destroy(plan);
  return output;
}

static void test_adaptive(const unbeam_context* context, const unbeam_blockage_input* input) {
  unbeam_blockage_params params = make_params();
  const unbeam_blockage_output output = correct(context, &params, input);
  for (size_t ray = 0; ray < RAYS; ++ray) {
    CHECK(output.loss[ray * GATES + START - 1] == 0);
    CHECK_NEAR(output.loss[ray * GATES + START], is_blocked(ray) ? LOSS_DB : 0, 0.7);
    CHECK(((output.flag[ray * GATES + START] & UNBEAM_BLOCKAGE_FULLY_BLOCKED) != 0) ==
          is_shadowed(ray));
  }
  CHECK(*output.sector_count == 2);
  CHECK(output.sectors[0].azimuth_from > 350 && output.sectors[0].azimuth_to < 12);
  CHECK(output.sectors[1].fully_blocked);
  CHECK_NEAR(output.evidence[0].start_m, 125 + 250 * START, 1);
  record("blockage loss", output.loss, SIZE, 0.01);
  record("blockage sigma", output.sigma, SIZE, 0.01);

  params.max_fits = 0;
  CHECK(correct(context, &params, input).loss[START] == 0);
}

static void test_mean_and_prior(const unbeam_context* context, unbeam_blockage_input input) {
  unbeam_blockage_params params = make_params();
  uint8_t* named = scratch(RAYS);
  float* prior = scratch(SIZE * sizeof(float));
  float* sigma = scratch(SIZE * sizeof(float));
  for (size_t at = 0; at < SIZE; ++at) {
    named[at / GATES] = (uint8_t)is_blocked(at / GATES);
    if (named[at / GATES] && at % GATES >= START) prior[at] = sigma[at] = 5;
  }
  input.named = named;
  params.method = UNBEAM_BLOCKAGE_MEAN;
  const float* mean = correct(context, &params, &input).loss;
  CHECK_NEAR(mean[0], LOSS_DB, 2.5);
  record("blockage mean", mean, SIZE, 0.01);

  input.prior_loss = prior;
  input.prior_sigma = sigma;
  params.method = UNBEAM_BLOCKAGE_ADAPTIVE;
  const unbeam_blockage_output refined = correct(context, &params, &input);
  CHECK_NEAR(refined.loss[START], LOSS_DB, 0.7);
  CHECK(refined.flag[START] == (UNBEAM_BLOCKAGE_CORRECTED | UNBEAM_BLOCKAGE_PRIOR));
  record("blockage prior", refined.loss, SIZE, 0.01);
}

static void test_bad_arguments(const unbeam_context* context, unbeam_blockage_input input) {
  const unbeam_blockage_params good = make_params();
  const unbeam_blockage_output output = make_output();
  unbeam_blockage_params params = good;
  unbeam_blockage* plan = NULL;
  CHECK(unbeam_blockage_create(NULL, &good, RAYS, GATES, &plan) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_blockage_create(context, NULL, RAYS, GATES, &plan) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_blockage_create(context, &good, 0, GATES, &plan) == UNBEAM_ERROR_SIZE);
  CHECK(unbeam_blockage_create(context, &good, SIZE_MAX / 2, 4, &plan) == UNBEAM_ERROR_SIZE);
  params.alpha = NAN;
  CHECK(unbeam_blockage_create(context, &params, RAYS, GATES, &plan) == UNBEAM_ERROR_PARAMETER);
  params = good;
  params.method = 2;
  CHECK(unbeam_blockage_create(context, &params, RAYS, GATES, &plan) == UNBEAM_ERROR_PARAMETER);
  CHECK(plan == NULL);

  size_t bytes = 0;
  CHECK_OK(unbeam_blockage_create(context, &good, RAYS, GATES, &plan));
  CHECK_OK(unbeam_blockage_workspace_size(plan, &bytes));
  void* workspace = scratch(bytes);
  CHECK(unbeam_blockage_run(plan, &input, &output, workspace, bytes - 1) == UNBEAM_ERROR_WORKSPACE);
  CHECK(unbeam_blockage_run(plan, &input, NULL, workspace, bytes) == UNBEAM_ERROR_NULL);
  input.azimuth = scratch(RAYS * sizeof(double));
  CHECK(unbeam_blockage_run(plan, &input, &output, workspace, bytes) == UNBEAM_ERROR_PARAMETER);
  input.dbz = NULL;
  CHECK(unbeam_blockage_run(plan, &input, &output, workspace, bytes) == UNBEAM_ERROR_NULL);
  CHECK(untouched(output.loss, SIZE * sizeof(float)));
  CHECK(untouched(output.sector_count, sizeof(size_t)));
  CHECK(untouched(workspace, bytes));
  unbeam_blockage_destroy(plan);
  unbeam_blockage_destroy(NULL);
}

void run_tests(const unbeam_context* context) {
  const unbeam_blockage_input input = make_sweep();
  test_adaptive(context, &input);
  test_mean_and_prior(context, input);
  test_bad_arguments(context, input);
}

#include <math.h>
#include <string.h>

#include "harness.h"
#include "unbeam/attenuation.h"

enum { RAYS = 37, GATES = 203, CELLS = RAYS * GATES };

typedef struct {
  float* dbz;
  float* phidp;
  uint8_t* rain;
} Input;

static double true_dbz(size_t i) {
  const double away = ((double)(i % GATES) - 90) / 30;
  return 20 + (double)(i / GATES) * exp(-0.5 * away * away);
}

/* X band, 100 m gates: a cell whose peak grows from ray to ray, up to hail. */
static Input make_input(void) {
  const Input input = {scratch(sizeof(float) * CELLS), scratch(sizeof(float) * CELLS),
                       scratch(CELLS)};
  double loss = 0;
  for (size_t i = 0; i < CELLS; ++i) {
    const double across = 0.2 * 1.15e-4 * pow(10, 0.078 * true_dbz(i));
    loss = (i % GATES == 0 ? 0 : loss) + across;
    input.dbz[i] = (float)(true_dbz(i) - loss + across / 2);
    input.phidp[i] = (float)((loss - across / 2) / 0.28);
    input.rain[i] = i >= GATES;
  }
  return input;
}

static unbeam_single_look_output make_output(void) {
  float* block = scratch(sizeof(float) * 3 * CELLS);
  const unbeam_single_look_output output = {sizeof output, block, block + CELLS,
                                            block + (size_t)2 * CELLS, scratch(CELLS)};
  return output;
}

static unbeam_single_look_params make_params(void) {
  unbeam_single_look_params params;
  CHECK_OK(unbeam_single_look_defaults(&params, sizeof params));
  params.gate_length_m = 100;
  return params;
}

static void run(const unbeam_context* context, const unbeam_single_look_params* params, Input input,
                size_t rays, size_t gates, unbeam_single_look_output output) {
  unbeam_single_look* plan = NULL;
  size_t bytes = 0;
  CHECK_OK(unbeam_single_look_create(context, params, rays, gates, &plan));
  CHECK_OK(unbeam_single_look_workspace_size(plan, &bytes));
  void* work = scratch(bytes);
  CHECK_RUNS(
      unbeam_single_look_run(plan, input.dbz, input.phidp, input.rain, &output, work, bytes));
  unbeam_single_look_destroy(plan);
}

static void test_cell(const unbeam_context* context, double stretch_deg, double hail_dbz) {
  const Input input = make_input();
  const unbeam_single_look_output sweep = make_output();
  unbeam_single_look_params params = make_params();
  params.stretch_deg = stretch_deg;
  params.hail_dbz = hail_dbz;
  run(context, &params, input, RAYS, GATES, sweep);
  CHECK(sweep.flag[0] == UNBEAM_SINGLE_LOOK_UNSUPPORTED && sweep.dbz[0] == input.dbz[0]);
  CHECK(sweep.flag[CELLS - 1] == UNBEAM_SINGLE_LOOK_CORRECTED && sweep.pia[CELLS - 1] > 15);
  for (size_t i = 0; i < CELLS; ++i) CHECK_NEAR(sweep.dbz[i], true_dbz(i), 0.6);
  CHECK_NEAR(sweep.k[CELLS - GATES + 90], 1.15e-4 * pow(10, 0.078 * 56), 0.1);
  record("pia", sweep.pia, CELLS, 1e-3);
  record("k", sweep.k, CELLS, 1e-3);

  /* The last ray alone, and in place. */
  const size_t last = CELLS - GATES;
  const Input ray = {input.dbz + last, input.phidp + last, input.rain + last};
  const unbeam_single_look_output same = {sizeof same, ray.dbz, ray.phidp, make_output().k,
                                          ray.rain};
  run(context, &params, ray, 1, GATES, same);
  for (size_t gate = 0; gate < GATES; ++gate) CHECK(same.dbz[gate] == sweep.dbz[last + gate]);
  CHECK(memcmp(same.flag, sweep.flag + last, GATES) == 0);
}

static void test_extreme_values(const unbeam_context* context) {
  static const float kValues[] = {NAN, INFINITY, -INFINITY, 3e38F, -3e38F, 0, 1e-42F, 1999, 45};
  const Input input = make_input();
  for (size_t i = 0; i < CELLS; i += 7) {
    (i % 2 ? input.phidp : input.dbz)[i] = kValues[(size_t)(9 * random_uniform()) % 9];
  }
  const unbeam_single_look_params params = make_params();
  for (size_t gates = 1; gates <= GATES; gates = 3 * gates + 1) {
    const unbeam_single_look_output output = make_output();
    run(context, &params, input, RAYS, gates, output);
    for (size_t i = 0; i < RAYS * gates; ++i) {
      CHECK(isfinite(output.pia[i]) && output.pia[i] >= (i % gates ? output.pia[i - 1] : 0));
      CHECK(!isfinite(input.dbz[i]) || isfinite(output.k[i]));
    }
  }
}

static void test_bad_set_up(const unbeam_context* context) {
  unbeam_single_look_params params = make_params();
  unbeam_single_look* plan = NULL;
  CHECK(unbeam_single_look_defaults(NULL, sizeof params) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_single_look_create(NULL, &params, 1, 2, &plan) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_single_look_create(context, NULL, 1, 2, &plan) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_single_look_create(context, &params, 1, 2, NULL) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_single_look_create(context, &params, 1, 0, &plan) == UNBEAM_ERROR_SIZE);
  CHECK(unbeam_single_look_create(context, &params, SIZE_MAX, 2, &plan) == UNBEAM_ERROR_SIZE);
  double* const numbers[] = {&params.gate_length_m, &params.alpha,         &params.b,
                             &params.stretch_deg,   &params.min_phase_deg, &params.hail_dbz,
                             &params.max_dbz};
  for (size_t i = 0; i < sizeof numbers / sizeof *numbers; ++i) {
    *numbers[i] = NAN;
    CHECK(unbeam_single_look_create(context, &params, 1, 2, &plan) == UNBEAM_ERROR_PARAMETER);
    params = make_params();
  }
  params.struct_size = 0;
  CHECK(unbeam_single_look_create(context, &params, 1, 2, &plan) == UNBEAM_ERROR_STRUCT);
  CHECK(plan == NULL);
}

static void test_bad_run(const unbeam_context* context) {
  const unbeam_single_look_params params = make_params();
  unbeam_single_look* plan = NULL;
  size_t bytes = 0;
  CHECK_OK(unbeam_single_look_create(context, &params, RAYS, GATES, &plan));
  CHECK_OK(unbeam_single_look_workspace_size(plan, &bytes));
  void* work = scratch(bytes);
  const Input input = make_input();
  const float* in = input.dbz;
  const uint8_t* rain = input.rain;
  unbeam_single_look_output out = make_output();
  CHECK(unbeam_single_look_run(NULL, in, in, rain, &out, work, bytes) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_single_look_run(plan, NULL, in, rain, &out, work, bytes) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_single_look_run(plan, in, NULL, rain, &out, work, bytes) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_single_look_run(plan, in, in, NULL, &out, work, bytes) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_single_look_run(plan, in, in, rain, NULL, work, bytes) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_single_look_run(plan, in, in, rain, &out, NULL, bytes) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_single_look_run(plan, in, in, rain, &out, work, bytes - 1) ==
        UNBEAM_ERROR_WORKSPACE);
  out.flag = NULL;
  CHECK(unbeam_single_look_run(plan, in, in, rain, &out, work, bytes) == UNBEAM_ERROR_NULL);
  CHECK(untouched(out.dbz, sizeof(float) * 3 * CELLS));
  unbeam_single_look_destroy(plan);
  unbeam_single_look_destroy(NULL);
}

void run_tests(const unbeam_context* context) {
  test_cell(context, 20, 53);
  test_cell(context, INFINITY, 80);
  test_cell(context, 20, 35);
  test_extreme_values(context);
  test_bad_set_up(context);
  test_bad_run(context);
}

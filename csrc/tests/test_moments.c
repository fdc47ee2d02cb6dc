#include <math.h>

#include "harness.h"
#include "unbeam/moments.h"

enum { RAYS = 3, PULSES = 30, GATES = 211, ECHO_GATES = 40, CELLS = RAYS * GATES };

static const double PI = 3.14159265358979324;

/* A tone of amplitude 1000 that turns by 0.5 rad a pulse, with V half as strong and 40° ahead. */
static int16_t* make_samples(double amplitude, double phase) {
  int16_t* samples = scratch(sizeof *samples * 2 * PULSES * CELLS);
  for (size_t i = 0; i < (size_t)PULSES * CELLS; ++i) {
    const double echo = i % GATES < ECHO_GATES ? amplitude : 0;
    const double angle = phase + 0.5 * (double)(i / GATES % PULSES);
    samples[2 * i] = (int16_t)lround(echo * cos(angle) + 10 * random_normal());
    samples[2 * i + 1] = (int16_t)lround(echo * sin(angle) + 10 * random_normal());
  }
  return samples;
}

static float* as_floats(const int16_t* samples) {
  float* floats = scratch(sizeof *floats * 2 * PULSES * CELLS);
  for (size_t i = 0; i < (size_t)2 * PULSES * CELLS; ++i) floats[i] = samples[i];
  return floats;
}

static unbeam_moments_output make_output(void) {
  unbeam_moments_output output = {0};
  float* block = scratch(sizeof *block * 7 * CELLS);
  output.struct_size = sizeof output;
  output.power_h = block;
  output.dbz = block + CELLS;
  output.zdr = block + 2 * CELLS;
  output.phidp = block + 3 * CELLS;
  output.rhohv = block + 4 * CELLS;
  output.velocity = block + 5 * CELLS;
  output.snr = block + 6 * CELLS;
  output.noise = scratch(2 * sizeof *output.noise);
  return output;
}

static void test_tone(const unbeam_context* context, int sample_type, double noise, size_t rays) {
  const int16_t* h = make_samples(1000, 0);
  const int16_t* v = make_samples(500, 40 * PI / 180);
  double range[GATES];
  for (size_t gate = 0; gate < GATES; ++gate) range[gate] = 100.0 * (double)(gate + 1);
  unbeam_moments_params params;
  CHECK_OK(unbeam_moments_defaults(&params, sizeof params));
  params.sample_type = sample_type;
  params.noise_h = params.noise_v = noise;
  params.min_snr = 2;
  params.nyquist = 10;
  params.radar_constant_db = 90;
  unbeam_moments* plan = NULL;
  size_t bytes = 0;
  CHECK_OK(unbeam_moments_create(context, &params, rays, PULSES, GATES, range, &plan));
  CHECK_OK(unbeam_moments_workspace_size(plan, &bytes));
  void* workspace = scratch(bytes);
  const unbeam_moments_output output = make_output();
  const int packed = sample_type == UNBEAM_SAMPLE_INT16;
  const void* h_samples = packed ? (const void*)h : as_floats(h);
  const void* v_samples = packed ? (const void*)v : as_floats(v);
  CHECK_RUNS(unbeam_moments_run(plan, h_samples, v_samples, &output, workspace, bytes));

  const size_t cell = (rays - 1) * GATES + 9;
  CHECK_NEAR(output.noise[0], 200, 8);
  CHECK_NEAR(output.noise[1], 200, 8);
  CHECK_NEAR(output.power_h[cell], 1e6, 2e4);
  CHECK_NEAR(output.snr[cell], 37, 0.3);
  CHECK_NEAR(output.dbz[cell], 30, 0.1);
  CHECK_NEAR(output.zdr[cell], 6.02, 0.15);
  CHECK_NEAR(output.phidp[cell], 40, 1);
  CHECK_NEAR(output.rhohv[cell], 1, 0.002);
  CHECK_NEAR(output.velocity[cell], -5 / PI, 0.01);
  CHECK(isnan(output.dbz[GATES - 1]) && isnan(output.phidp[GATES - 1]));
  record("dbz", output.dbz, rays * GATES, 1e-4);
  record("phidp", output.phidp, rays * GATES, 1e-3);
  record("rhohv", output.rhohv, rays * GATES, 1e-5);
  record("velocity", output.velocity, rays * GATES, 1e-4);

  CHECK_RUNS(unbeam_moments_run(plan, h_samples, NULL, &output, workspace, bytes));
  CHECK(isfinite(output.dbz[cell]) && isnan(output.zdr[cell]) && isnan(output.phidp[cell]));
  unbeam_moments_destroy(plan);
}

static void test_bad_set_up(const unbeam_context* context) {
  unbeam_moments_params params;
  unbeam_moments* plan = NULL;
  const double no_range[1] = {NAN};
  CHECK(unbeam_moments_defaults(NULL, sizeof params) == UNBEAM_ERROR_NULL);
  CHECK_OK(unbeam_moments_defaults(&params, sizeof params));
  CHECK(unbeam_moments_create(NULL, &params, 1, 2, 1, NULL, &plan) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_moments_create(context, NULL, 1, 2, 1, NULL, &plan) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_moments_create(context, &params, 1, 2, 1, NULL, NULL) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_moments_create(context, &params, 0, 2, 1, NULL, &plan) == UNBEAM_ERROR_SIZE);
  CHECK(unbeam_moments_create(context, &params, 1, 1, 1, NULL, &plan) == UNBEAM_ERROR_SIZE);
  CHECK(unbeam_moments_create(context, &params, 1, 2, 0, NULL, &plan) == UNBEAM_ERROR_SIZE);
  CHECK(unbeam_moments_create(context, &params, 2, SIZE_MAX, 2, NULL, &plan) == UNBEAM_ERROR_SIZE);
  CHECK(unbeam_moments_create(context, &params, 1, 2, 1, no_range, &plan) ==
        UNBEAM_ERROR_PARAMETER);
  params.noise_h = NAN;
  CHECK(unbeam_moments_create(context, &params, 1, 2, 1, NULL, &plan) == UNBEAM_ERROR_PARAMETER);
  params.struct_size = 0;
  CHECK(unbeam_moments_create(context, &params, 1, 2, 1, NULL, &plan) == UNBEAM_ERROR_STRUCT);
  CHECK(plan == NULL);
}

static void test_bad_run(const unbeam_context* context) {
  unbeam_moments_params params;
  unbeam_moments* plan = NULL;
  size_t bytes = 0;
  CHECK_OK(unbeam_moments_defaults(&params, sizeof params));
  params.noise_h = -1;
  CHECK_OK(unbeam_moments_create(context, &params, RAYS, PULSES, GATES, NULL, &plan));
  CHECK_OK(unbeam_moments_workspace_size(plan, &bytes));
  void* workspace = scratch(bytes);
  const void* nothing = scratch(sizeof(float) * 2 * PULSES * CELLS);
  const unbeam_moments_output output = make_output();
  CHECK(unbeam_moments_run(NULL, nothing, NULL, &output, workspace, bytes) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_moments_run(plan, NULL, NULL, &output, workspace, bytes) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_moments_run(plan, nothing, NULL, NULL, workspace, bytes) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_moments_run(plan, nothing, NULL, &output, NULL, bytes) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_moments_run(plan, nothing, NULL, &output, workspace, bytes - 1) ==
        UNBEAM_ERROR_WORKSPACE);
  CHECK(unbeam_moments_run(plan, nothing, NULL, &output, workspace, bytes) == UNBEAM_ERROR_DATA);
  CHECK(untouched(output.power_h, sizeof(float) * 7 * CELLS));
  CHECK(untouched(output.noise, 2 * sizeof(double)));
  unbeam_moments_destroy(plan);
  unbeam_moments_destroy(NULL);
}

void run_tests(const unbeam_context* context) {
  test_tone(context, UNBEAM_SAMPLE_INT16, 200, 1);
  test_tone(context, UNBEAM_SAMPLE_FLOAT32, 200, RAYS);
  test_tone(context, UNBEAM_SAMPLE_INT16, -1, RAYS);
  test_bad_set_up(context);
  test_bad_run(context);
}

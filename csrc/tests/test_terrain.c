#include <math.h>

#include "harness.h"
#include "unbeam/terrain.h"

enum { RAYS = 37, GATES = 101, CELLS = RAYS * GATES, SIDE = 64, KNOTS = 3 };
static const double kPi = 3.14159265358979324;
static const double kEarth = 6371000.0 * 4 / 3;

static unbeam_terrain_params usual(void) {
  unbeam_terrain_params params;
  CHECK_OK(unbeam_terrain_defaults(&params, sizeof params));
  params.first_gate_m = 100;
  params.gate_length_m = 200;
  params.altitude_m = 50;
  return params;
}

/* The height of a point that lies `u` half-power radii above the centre of a 1 degree beam. */
static float height_at(size_t gate, double elevation, double u) {
  const double range = 100 + 200.0 * (double)gate;
  const double square = range * range + 2 * range * kEarth * sin(elevation * kPi / 180);
  return (float)(sqrt(kEarth * kEarth + square) - kEarth + 50 + u * range * kPi / 360);
}

static float* run(const unbeam_context* context, const unbeam_terrain_params* params,
                  const float* heights, const float* elevation, const uint32_t* first,
                  const float* weights) {
  unbeam_terrain_plan* plan = NULL;
  size_t bytes = 0;
  CHECK_OK(unbeam_terrain_create(context, params, RAYS, GATES, &plan));
  CHECK_OK(unbeam_terrain_workspace_size(plan, &bytes));
  void* workspace = scratch(bytes);
  float* fraction = scratch(CELLS * sizeof(float));
  CHECK_RUNS(
      unbeam_terrain_run(plan, heights, elevation, first, weights, fraction, workspace, bytes));
  unbeam_terrain_destroy(plan);
  return fraction;
}

static void test_ridges(const unbeam_context* context) {
  float* heights = scratch(CELLS * sizeof(float));
  float elevation[RAYS];
  uint32_t first[RAYS];
  float weights[2 * RAYS];
  for (size_t ray = 0; ray < RAYS; ++ray) {
    elevation[ray] = 1;
    first[ray] = (uint32_t)ray;
    weights[2 * ray] = 0.75F;
    weights[2 * ray + 1] = 0.25F;
    for (size_t gate = 0; gate < GATES && ray > 1; ++gate) {
      heights[ray * GATES + gate] = height_at(gate, 1, random_normal() / 2 - 1);
    }
  }
  heights[20] = height_at(20, 1, 0);
  heights[40] = height_at(40, 1, -0.5);
  heights[GATES - 1] = height_at(GATES - 1, 1, 1.1);

  unbeam_terrain_params params = usual();
  const float* disc = run(context, &params, heights, elevation, NULL, NULL);
  CHECK(disc[19] == 0 && disc[GATES - 1] == 1 && disc[2 * GATES - 1] == 0);
  CHECK_NEAR(disc[20], 0.5, 1e-4);
  CHECK_NEAR(disc[GATES - 2], 0.5, 1e-4);
  record("disc", disc, CELLS, 1e-4);

  const double strips[] = {3, 1};
  params.pattern = strips;
  params.pattern_size = 2;
  params.pattern_step_deg = 0.5;
  params.profiles = RAYS;
  params.taps = 2;
  const float* spread = run(context, &params, heights, elevation, first, weights);
  CHECK_NEAR(spread[20], 0.75 * 0.75, 1e-4);
  record("spread", spread, CELLS, 1e-4);
}

static void test_terrain_refusals(const unbeam_context* context) {
  unbeam_terrain_params params = usual();
  unbeam_terrain_plan* plan = NULL;
  CHECK(unbeam_terrain_create(NULL, &params, RAYS, GATES, &plan) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_terrain_create(context, NULL, RAYS, GATES, &plan) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_terrain_create(context, &params, 0, GATES, &plan) == UNBEAM_ERROR_SIZE);
  CHECK(unbeam_terrain_create(context, &params, SIZE_MAX / 2, 4, &plan) == UNBEAM_ERROR_SIZE);
  params.taps = 2;
  CHECK(unbeam_terrain_create(context, &params, RAYS, GATES, &plan) == UNBEAM_ERROR_SIZE);
  double* numbers[] = {&params.first_gate_m, &params.gate_length_m, &params.altitude_m,
                       &params.beamwidth_deg};
  for (size_t i = 0; i < sizeof numbers / sizeof *numbers; ++i) {
    params = usual();
    *numbers[i] = NAN;
    CHECK(unbeam_terrain_create(context, &params, RAYS, GATES, &plan) == UNBEAM_ERROR_PARAMETER);
  }
  CHECK(plan == NULL);

  params = usual();
  size_t bytes = 0;
  CHECK_OK(unbeam_terrain_create(context, &params, 1, GATES, &plan));
  CHECK_OK(unbeam_terrain_workspace_size(plan, &bytes));
  void* work = scratch(bytes);
  const float* heights = scratch(GATES * sizeof(float));
  float* out = scratch(GATES * sizeof(float));
  const float level = 0;
  const float unknown = NAN;
  CHECK(unbeam_terrain_run(plan, NULL, &level, NULL, NULL, out, work, bytes) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_terrain_run(plan, heights, &level, NULL, NULL, out, work, bytes - 1) ==
        UNBEAM_ERROR_WORKSPACE);
  CHECK(unbeam_terrain_run(plan, heights, &unknown, NULL, NULL, out, work, bytes) ==
        UNBEAM_ERROR_PARAMETER);
  CHECK(untouched(out, GATES * sizeof(float)));
  unbeam_terrain_destroy(plan);
  unbeam_terrain_destroy(NULL);
}

static unbeam_skyline_params usual_skyline(void) {
  unbeam_skyline_params params;
  CHECK_OK(unbeam_skyline_defaults(&params, sizeof params));
  params.first_gate_m = 100;
  params.gate_length_m = 200;
  params.altitude_m = 50;
  params.rows = params.columns = SIDE;
  params.knots = KNOTS;
  return params;
}

/* Cells of 250 m, and a plateau from 8 km on whose edge stands at an elevation of 1 degree. */
static void test_skyline(const unbeam_context* context) {
  float* raster = scratch(sizeof(float) * SIDE * SIDE);
  for (size_t cell = 0; cell < (size_t)SIDE * SIDE; ++cell) {
    raster[cell] = cell % SIDE < 32 ? 0 : (float)(50 + 8000 * tan(kPi / 180) + 32e6 / kEarth);
  }
  float row[RAYS * KNOTS];
  float column[RAYS * KNOTS];
  float elevation[RAYS];
  for (size_t ray = 0; ray < RAYS; ++ray) {
    elevation[ray] = 1;
    for (size_t knot = 0; knot < KNOTS; ++knot) {
      row[ray * KNOTS + knot] = (float)(32 + 40 * (double)knot * sin(0.1 * (double)ray));
      column[ray * KNOTS + knot] = (float)(40 * (double)knot * cos(0.1 * (double)ray));
    }
  }
  row[RAYS * KNOTS - 1] = NAN;
  column[RAYS * KNOTS - KNOTS - 1] = 1e30F;

  const unbeam_skyline_params params = usual_skyline();
  unbeam_skyline_plan* plan = NULL;
  size_t bytes = 0;
  CHECK_OK(unbeam_skyline_create(context, &params, RAYS, GATES, &plan));
  CHECK_OK(unbeam_skyline_workspace_size(plan, &bytes));
  void* work = scratch(bytes);
  float* heights = scratch(CELLS * sizeof(float));
  CHECK(unbeam_skyline_run(plan, NULL, row, column, heights, work, bytes) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_skyline_run(plan, raster, row, column, heights, work, bytes - 1) ==
        UNBEAM_ERROR_WORKSPACE);
  CHECK(untouched(heights, CELLS * sizeof(float)));
  CHECK_RUNS(unbeam_skyline_run(plan, raster, row, column, heights, work, bytes));
  unbeam_skyline_destroy(plan);

  const unbeam_terrain_params beam = usual();
  const float* fraction = run(context, &beam, heights, elevation, NULL, NULL);
  CHECK(fraction[37] == 0);
  CHECK_NEAR(fraction[41], 0.5, 0.005);
  float behind[RAYS];
  for (size_t ray = 0; ray < RAYS; ++ray) behind[ray] = fraction[(ray + 1) * GATES - 1];
  record("skyline", behind, RAYS, 0.02);
}

static void test_skyline_refusals(const unbeam_context* context) {
  unbeam_skyline_params params = usual_skyline();
  unbeam_skyline_plan* plan = NULL;
  CHECK(unbeam_skyline_create(context, &params, RAYS, GATES, NULL) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_skyline_create(context, &params, RAYS, 0, &plan) == UNBEAM_ERROR_SIZE);
  params.rows = SIZE_MAX / 2;
  CHECK(unbeam_skyline_create(context, &params, RAYS, GATES, &plan) == UNBEAM_ERROR_SIZE);
  params = usual_skyline();
  params.knots = 1;
  CHECK(unbeam_skyline_create(context, &params, RAYS, GATES, &plan) == UNBEAM_ERROR_SIZE);
  params = usual_skyline();
  params.knot_spacing_m = NAN;
  CHECK(unbeam_skyline_create(context, &params, RAYS, GATES, &plan) == UNBEAM_ERROR_PARAMETER);
  CHECK(plan == NULL);
}

void run_tests(const unbeam_context* context) {
  test_ridges(context);
  test_terrain_refusals(context);
  test_skyline(context);
  test_skyline_refusals(context);
}

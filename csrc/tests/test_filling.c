#include <math.h>
#include <string.h>

#include "harness.h"
#include "unbeam/filling.h"

enum { TILTS = 3, RAYS = 20, GATES = 101, CELLS = RAYS * GATES };

static const double BEAMWIDTH = 3.5, ALTITUDE = 10000, BASE = 1000, TRUE_DBZ = 50;

typedef struct Scene {
  unbeam_filling_plan* plan;
  unbeam_cloud cloud;
  unbeam_filling_input input;
  unbeam_filling_output output;
  void* workspace;
  size_t bytes;
} Scene;

static double top_of(size_t ray) { return 7000 + 200 * (double)ray; }

/* The measurements come from the scalar functions, which share no code with the kernels. */
static Scene make_scene(const unbeam_context* context, int pattern, size_t tilts, double noise) {
  Scene scene = {0};
  float range[GATES];
  float* dbz = scratch(sizeof *dbz * TILTS * CELLS);
  float* elevation = scratch(sizeof *elevation * TILTS * RAYS);
  float* altitude = scratch(sizeof *altitude * TILTS * RAYS);
  for (size_t gate = 0; gate < GATES; ++gate) range[gate] = 60e3F + 2400 * (float)gate;
  for (size_t ray = 0; ray < (size_t)TILTS * RAYS; ++ray) {
    const size_t tilt = ray / RAYS;
    elevation[ray] = tilt == 0 ? -2.0F : tilt == 1 ? -4.0F : 0.0F;
    altitude[ray] = (float)ALTITUDE;
    for (size_t gate = 0; gate < GATES; ++gate) {
      const double share =
          unbeam_filling_vertical(range[gate], elevation[ray], ALTITUDE, BEAMWIDTH, BASE,
                                  top_of(ray % RAYS), 0, UNBEAM_EARTH_RADIUS, pattern);
      dbz[ray * GATES + gate] = (float)(TRUE_DBZ + 10 * log10(share) + noise * random_normal());
    }
  }
  unbeam_filling_params params;
  CHECK_OK(unbeam_filling_defaults(&params, sizeof params));
  params.beamwidth = BEAMWIDTH;
  params.pattern = pattern;
  CHECK_OK(unbeam_filling_create(context, &params, tilts, GATES, range, &scene.plan));
  CHECK_OK(unbeam_filling_workspace_size(scene.plan, &scene.bytes));
  scene.workspace = scratch(scene.bytes);
  CHECK_OK(unbeam_cloud_defaults(&scene.cloud, sizeof scene.cloud));
  scene.cloud.base = BASE;
  scene.input.struct_size = sizeof scene.input;
  scene.input.rays = RAYS;
  scene.input.dbz = dbz;
  scene.input.elevation = elevation;
  scene.input.altitude = altitude;
  scene.output.struct_size = sizeof scene.output;
  scene.output.dbz = scratch(sizeof(float) * 4 * CELLS);
  scene.output.sigma = scene.output.dbz + CELLS;
  scene.output.top = scene.output.sigma + CELLS;
  scene.output.top_sigma = scene.output.top + CELLS;
  scene.output.flag = scratch(CELLS);
  return scene;
}

static unbeam_status run(const Scene* scene) {
  return unbeam_filling_run(scene->plan, &scene->cloud, &scene->input, &scene->output,
                            scene->workspace, scene->bytes);
}

static unbeam_status retrieve(const Scene* scene) {
  return unbeam_filling_retrieve(scene->plan, &scene->cloud, &scene->input, &scene->output,
                                 scene->workspace, scene->bytes);
}

static void test_radar_equation(void) {
  const double constant =
      unbeam_radar_constant(0.032, 150, 35, 6e-6, BEAMWIDTH, BEAMWIDTH, UNBEAM_PATTERN_BOX);
  const double power = unbeam_received_power(50, 1e5, constant, 0.25);
  CHECK_NEAR(constant, -62.567, 0.001);
  CHECK_NEAR(unbeam_reflectivity(power, 1e5, constant, 0.25), 50, 1e-9);
  CHECK_NEAR(unbeam_beam_height(1e5, 0, 0, UNBEAM_EARTH_RADIUS), 588.6, 0.1);
  CHECK_NEAR(unbeam_filling_horizontal(1e5, 1, 872.66, UNBEAM_PATTERN_BOX), 0.5, 1e-4);
  CHECK(isnan(unbeam_reflectivity(0, 1e5, constant, 1)));
  CHECK(isnan(unbeam_filling_vertical(1e5, 0, 0, NAN, 0, 1, 0, UNBEAM_EARTH_RADIUS, 0)));
}

static void test_known_top(const unbeam_context* context, int pattern) {
  Scene scene = make_scene(context, pattern, 1, 0);
  float* tops = scratch(sizeof *tops * CELLS);
  for (size_t cell = 0; cell < CELLS; ++cell) tops[cell] = (float)top_of(cell / GATES);
  scene.input.top = tops;
  CHECK_RUNS(run(&scene));
  for (size_t cell = 0; cell < CELLS; ++cell) {
    CHECK_NEAR(scene.output.dbz[cell], TRUE_DBZ, 0.002);
    CHECK(scene.output.flag[cell] == UNBEAM_FILLING_CORRECTED);
  }
  record("known sigma", scene.output.sigma, CELLS, 1e-3);

  /* One ray, in place, gives what it gave among the others. */
  float ray[GATES];
  const float* whole = scene.output.dbz;
  memcpy(ray, scene.input.dbz, sizeof ray);
  scene.input.top = NULL;
  scene.input.rays = 1;
  scene.input.dbz = scene.output.dbz = ray;
  scene.cloud.top = top_of(0);
  CHECK_RUNS(run(&scene));
  for (size_t gate = 0; gate < GATES; ++gate) CHECK(ray[gate] == whole[gate]);

  scene.cloud.top = BASE + 1;
  CHECK_RUNS(run(&scene));
  CHECK(scene.output.flag[50] == UNBEAM_FILLING_GRAZING && ray[50] == whole[50]);
  unbeam_filling_destroy(scene.plan);
}

static void test_unknown_top(const unbeam_context* context) {
  const Scene scene = make_scene(context, UNBEAM_PATTERN_GAUSSIAN, TILTS, 0.5);
  CHECK_RUNS(retrieve(&scene));
  double dbz_squares = 0;
  double top_squares = 0;
  for (size_t cell = 0; cell < CELLS; ++cell) {
    dbz_squares += pow(scene.output.dbz[cell] - TRUE_DBZ, 2);
    top_squares += pow(scene.output.top[cell] - top_of(cell / GATES), 2);
  }
  CHECK(sqrt(dbz_squares / CELLS) < 0.6);
  CHECK(sqrt(top_squares / CELLS) < 500);
  record("retrieved dbz", scene.output.dbz, CELLS, 0.02);
  record("retrieved top", scene.output.top, CELLS, 20);
  unbeam_filling_destroy(scene.plan);
}

static void test_bad_set_up(const unbeam_context* context) {
  unbeam_filling_params params;
  unbeam_filling_plan* plan = NULL;
  const float range[2] = {1000, NAN};
  CHECK(unbeam_filling_defaults(NULL, sizeof params) == UNBEAM_ERROR_NULL);
  CHECK_OK(unbeam_filling_defaults(&params, sizeof params));
  CHECK(unbeam_filling_create(context, &params, 1, 1, range, &plan) == UNBEAM_ERROR_PARAMETER);
  params.beamwidth = 1;
  CHECK(unbeam_filling_create(NULL, &params, 1, 1, range, &plan) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_filling_create(context, NULL, 1, 1, range, &plan) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_filling_create(context, &params, 1, 1, NULL, &plan) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_filling_create(context, &params, 1, 1, range, NULL) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_filling_create(context, &params, 0, 1, range, &plan) == UNBEAM_ERROR_SIZE);
  CHECK(unbeam_filling_create(context, &params, 1, 0, range, &plan) == UNBEAM_ERROR_SIZE);
  CHECK(unbeam_filling_create(context, &params, 2, SIZE_MAX, range, &plan) == UNBEAM_ERROR_SIZE);
  CHECK(unbeam_filling_create(context, &params, 1, 2, range, &plan) == UNBEAM_ERROR_PARAMETER);
  params.struct_size = 0;
  CHECK(unbeam_filling_create(context, &params, 1, 1, range, &plan) == UNBEAM_ERROR_STRUCT);
  CHECK(plan == NULL);
  unbeam_filling_destroy(NULL);
}

static void test_bad_run(const unbeam_context* context, unbeam_status (*call)(const Scene*)) {
  const Scene good = make_scene(context, UNBEAM_PATTERN_GAUSSIAN, TILTS, 0);
  Scene bad[8];
  for (size_t i = 0; i < 8; ++i) bad[i] = good;
  bad[0].plan = NULL;
  bad[1].workspace = NULL;
  bad[2].input.elevation = NULL;
  bad[3].input.rays = 0;
  bad[4].input.rays = SIZE_MAX;
  bad[5].cloud.base = NAN;
  bad[6].cloud.top = BASE;
  bad[7].bytes -= 1;
  for (size_t i = 0; i < 3; ++i) CHECK(call(&bad[i]) == UNBEAM_ERROR_NULL);
  for (size_t i = 3; i < 5; ++i) CHECK(call(&bad[i]) == UNBEAM_ERROR_SIZE);
  for (size_t i = 5; i < 7; ++i) CHECK(call(&bad[i]) == UNBEAM_ERROR_PARAMETER);
  CHECK(call(&bad[7]) == UNBEAM_ERROR_WORKSPACE);
  CHECK(untouched(good.output.dbz, sizeof(float) * 4 * CELLS));
  CHECK(untouched(good.output.flag, CELLS));
  unbeam_filling_destroy(good.plan);
}

void run_tests(const unbeam_context* context) {
  test_radar_equation();
  test_known_top(context, UNBEAM_PATTERN_GAUSSIAN);
  test_known_top(context, UNBEAM_PATTERN_BOX);
  test_unknown_top(context);
  test_bad_set_up(context);
  test_bad_run(context, run);
  test_bad_run(context, retrieve);
}

/* A nose radar's loop: from each ray's I/Q samples to reflectivity that is corrected for
 * attenuation and beam filling. All memory is set aside before the first ray. */
#define _POSIX_C_SOURCE 200112L

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unbeam/unbeam.h>

#include "receiver.h"

enum { RAYS = 121 };

typedef struct {
  unbeam_context* context;
  unbeam_moments* moments;
  unbeam_phase* phase;
  unbeam_single_look* attenuation;
  unbeam_filling_plan* filling;
  unbeam_cloud cloud;
  void* workspace; /* the kernels run one after another, so they share it */
  size_t bytes;
} Chain;

typedef struct {
  float h[SAMPLES], v[SAMPLES];
  float measured[GATES], raw_phase[GATES], rhohv[GATES];
  float phase[GATES], kdp[GATES], unfolded[GATES];
  float corrected[GATES], loss[GATES], k[GATES];
  uint8_t rain[GATES], attenuation_flag[GATES], filling_flag[GATES];
} Ray;

static void check(unbeam_status status) {
  if (status == UNBEAM_OK) return;
  fprintf(stderr, "unbeam: %s\n", unbeam_status_message(status));
  exit(EXIT_FAILURE);
}

static void plan_moments(Chain* chain) {
  double range[GATES];
  for (int gate = 0; gate < GATES; ++gate) range[gate] = gate_range(gate);
  unbeam_moments_params params;
  check(unbeam_moments_defaults(&params, sizeof params));
  params.sample_type = UNBEAM_SAMPLE_FLOAT32;
  params.noise_h = params.noise_v = NOISE_POWER;
  params.radar_constant_db = RADAR_CONSTANT_DB;
  check(unbeam_moments_create(chain->context, &params, 1, PULSES, GATES, range, &chain->moments));
}

static void plan_phase(Chain* chain) {
  unbeam_phase_params params;
  check(unbeam_phase_defaults(&params, sizeof params));
  params.first_gate_m = gate_range(0);
  params.gate_length_m = GATE_M;
  /* One ray is too little to find these from. */
  params.min_range_m = 0;
  params.offset = SYSTEM_PHASE_DEG;
  params.fold = 360;
  params.sign = 1;
  check(unbeam_phase_create(chain->context, &params, 1, GATES, &chain->phase));
}

static void plan_attenuation(Chain* chain) {
  unbeam_single_look_params params;
  check(unbeam_single_look_defaults(&params, sizeof params));
  params.gate_length_m = GATE_M;
  check(unbeam_single_look_create(chain->context, &params, 1, GATES, &chain->attenuation));
}

static void plan_filling(Chain* chain) {
  float range[GATES];
  for (int gate = 0; gate < GATES; ++gate) range[gate] = (float)gate_range(gate);
  unbeam_filling_params params;
  check(unbeam_filling_defaults(&params, sizeof params));
  params.beamwidth = BEAMWIDTH_DEG;
  check(unbeam_filling_create(chain->context, &params, 1, GATES, range, &chain->filling));
  check(unbeam_cloud_defaults(&chain->cloud, sizeof chain->cloud));
  chain->cloud.top = STORM_TOP_M;
}

static Chain set_up(void) {
  Chain chain = {0};
  size_t needs[4];
  check(unbeam_context_create(1, NULL, &chain.context));
  plan_moments(&chain);
  plan_phase(&chain);
  plan_attenuation(&chain);
  plan_filling(&chain);
  check(unbeam_moments_workspace_size(chain.moments, &needs[0]));
  check(unbeam_phase_workspace_size(chain.phase, &needs[1]));
  check(unbeam_single_look_workspace_size(chain.attenuation, &needs[2]));
  check(unbeam_filling_workspace_size(chain.filling, &needs[3]));
  for (int i = 0; i < 4; ++i) chain.bytes = needs[i] > chain.bytes ? needs[i] : chain.bytes;
  chain.workspace = malloc(chain.bytes);
  if (!chain.workspace) check(UNBEAM_ERROR_MEMORY);
  return chain;
}

static void tear_down(const Chain* chain) {
  free(chain->workspace);
  unbeam_filling_destroy(chain->filling);
  unbeam_single_look_destroy(chain->attenuation);
  unbeam_phase_destroy(chain->phase);
  unbeam_moments_destroy(chain->moments);
  unbeam_context_destroy(chain->context);
}

static void correct(const Chain* chain, float elevation, float altitude, Ray* ray) {
  const unbeam_moments_output moments = {.struct_size = sizeof moments,
                                         .dbz = ray->measured,
                                         .phidp = ray->raw_phase,
                                         .rhohv = ray->rhohv};
  check(
      unbeam_moments_run(chain->moments, ray->h, ray->v, &moments, chain->workspace, chain->bytes));

  const unbeam_phase_output phase = {.struct_size = sizeof phase,
                                     .phidp = ray->phase,
                                     .kdp = ray->kdp,
                                     .unfolded = ray->unfolded,
                                     .valid = ray->rain};
  check(unbeam_phase_run(chain->phase, ray->raw_phase, ray->measured, ray->rhohv, &phase,
                         chain->workspace, chain->bytes));

  const unbeam_single_look_output attenuation = {.struct_size = sizeof attenuation,
                                                 .dbz = ray->corrected,
                                                 .pia = ray->loss,
                                                 .k = ray->k,
                                                 .flag = ray->attenuation_flag};
  check(unbeam_single_look_run(chain->attenuation, ray->measured, ray->phase, ray->rain,
                               &attenuation, chain->workspace, chain->bytes));

  const unbeam_filling_input beam = {.struct_size = sizeof beam,
                                     .rays = 1,
                                     .dbz = ray->corrected,
                                     .elevation = &elevation,
                                     .altitude = &altitude};
  const unbeam_filling_output filled = {
      .struct_size = sizeof filled, .dbz = ray->corrected, .flag = ray->filling_flag};
  check(unbeam_filling_run(chain->filling, &chain->cloud, &beam, &filled, chain->workspace,
                           chain->bytes));
}

/* Processor time, which leaves out what other programs take. */
static double microseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return 1e6 * (double)now.tv_sec + 1e-3 * (double)now.tv_nsec;
}

static int ascending(const void* first, const void* second) {
  const double difference = *(const double*)first - *(const double*)second;
  return (difference > 0) - (difference < 0);
}

static void print_time(const char* name, double taken) {
  const double collection = 1e6 * PULSES / PRF_HZ;
  printf("%s time per ray: %.1f us, %.2f%% of the %.0f us that it takes to collect\n", name, taken,
         100 * taken / collection, collection);
}

int main(void) {
  static Ray ray;
  double times[RAYS];
  double before = 0;
  double after = 0;
  double gates = 0;
  const Chain chain = set_up();
  for (int i = 0; i < RAYS; ++i) {
    const double azimuth = 0.5 * i - 30;
    receive(azimuth, ray.h, ray.v);
    const double start = microseconds();
    correct(&chain, TILT_DEG, ALTITUDE_M, &ray);
    times[i] = microseconds() - start;
    for (int gate = 0; gate < GATES; ++gate) {
      const double truth = true_dbz(azimuth, gate);
      if (truth < 35) continue;
      before += pow(ray.measured[gate] - truth, 2);
      after += pow(ray.corrected[gate] - truth, 2);
      ++gates;
    }
  }
  printf("unbeam %s on %s: %d rays of %d pulses by %d gates, with a workspace of %zu bytes\n",
         unbeam_version(), unbeam_context_isa(chain.context), RAYS, PULSES, GATES, chain.bytes);
  tear_down(&chain);
  qsort(times, RAYS, sizeof *times, ascending);
  print_time("Median", times[RAYS / 2]);
  print_time("Worst", times[RAYS - 1]);
  before = sqrt(before / gates);
  after = sqrt(after / gates);
  printf("RMS error over 35 dBZ: %.1f dB as measured, %.1f dB corrected\n", before, after);
  return after < 1.5 ? EXIT_SUCCESS : EXIT_FAILURE; /* 32 pulses alone scatter by 1 dB */
}

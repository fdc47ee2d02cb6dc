#include "receiver.h"

#include <math.h>
#include <unbeam/unbeam.h>

static const double RADIANS = 3.14159265358979324 / 180;
static const double DB_PER_DEGREE = 0.28;
static const double MEMORY = 0.5; /* of the echo, from one pulse to the next */

/* Nearly normal, with a variance of one half: one part of a complex sample of power 1. */
static double scatter(void) {
  static uint64_t state = 1;
  state = state * 6364136223846793005U + 1442695040888963407U;
  const double sum = (double)((state >> 52) + (state >> 40 & 4095) + (state >> 28 & 4095));
  return (sum / 4095 - 1.5) * sqrt(2);
}

double gate_range(int gate) { return GATE_M * (gate + 0.5); }

double true_dbz(double azimuth_deg, int gate) {
  const double ahead = gate_range(gate) * cos(azimuth_deg * RADIANS) - 35000;
  const double right = gate_range(gate) * sin(azimuth_deg * RADIANS);
  return 48 - pow(ahead / 3000, 2) - pow(right / 6000, 2);
}

void receive(double azimuth_deg, float h[SAMPLES], float v[SAMPLES]) {
  const double renewal = sqrt(1 - MEMORY * MEMORY);
  const double noise = sqrt(NOISE_POWER);
  double loss_db = 0;
  for (int gate = 0; gate < GATES; ++gate) {
    const double range = gate_range(gate);
    const double dbz = true_dbz(azimuth_deg, gate);
    const double filling =
        unbeam_filling_vertical(range, TILT_DEG, ALTITUDE_M, BEAMWIDTH_DEG, 0, STORM_TOP_M, 0,
                                UNBEAM_EARTH_RADIUS, UNBEAM_PATTERN_GAUSSIAN);
    loss_db += 2 * 1.15e-4 * pow(10, 0.078 * dbz) * GATE_M / 1000;
    const double amplitude =
        sqrt(unbeam_received_power(dbz - loss_db, range, RADAR_CONSTANT_DB, filling));
    const double phase = (SYSTEM_PHASE_DEG + loss_db / DB_PER_DEGREE) * RADIANS;
    const double cosine = cos(phase);
    const double sine = sin(phase);
    double i = amplitude * scatter();
    double q = amplitude * scatter();
    for (int pulse = 0; pulse < PULSES; ++pulse) {
      const int sample = 2 * (pulse * GATES + gate);
      i = MEMORY * i + renewal * amplitude * scatter();
      q = MEMORY * q + renewal * amplitude * scatter();
      h[sample] = (float)(i + noise * scatter());
      h[sample + 1] = (float)(q + noise * scatter());
      v[sample] = (float)(i * cosine - q * sine + noise * scatter());
      v[sample + 1] = (float)(i * sine + q * cosine + noise * scatter());
    }
  }
}

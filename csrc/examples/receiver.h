/* A simulated X-band nose radar, in place of the hardware. */
#ifndef RECEIVER_H
#define RECEIVER_H

enum { PULSES = 32, GATES = 512, SAMPLES = 2 * PULSES * GATES };

#define PRF_HZ 1900.0
#define GATE_M 150.0
#define BEAMWIDTH_DEG 3.5
#define RADAR_CONSTANT_DB 95.0
#define NOISE_POWER 1.0
#define SYSTEM_PHASE_DEG 25.0
#define ALTITUDE_M 5000.0
#define TILT_DEG 0.0
#define STORM_TOP_M 5000.0

double gate_range(int gate);

/* What is really there, at an azimuth from the nose. */
double true_dbz(double azimuth_deg, int gate);

/* One ray's I and Q, pulse by pulse. Rain has weakened it, and fills only part of the beam. */
void receive(double azimuth_deg, float h[SAMPLES], float v[SAMPLES]);

#endif

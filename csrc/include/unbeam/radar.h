/* The radar equation and the geometry of a beam, for one gate at a time.
 *
 * These functions need no plan and never fail: an argument that is NaN or out of range gives NaN.
 * Lengths are metres, heights are above sea level, and angles are degrees, positive upward.
 * A beamwidth is the one-way half-power width.
 */
#ifndef UNBEAM_RADAR_H
#define UNBEAM_RADAR_H

#include "unbeam/base.h"

/* Four thirds of the Earth's radius, over which a beam in the standard atmosphere is straight. */
#define UNBEAM_EARTH_RADIUS (6371000.0 * 4.0 / 3.0)

#ifdef __cplusplus
extern "C" {
#endif

typedef enum unbeam_pattern {
  UNBEAM_PATTERN_GAUSSIAN = 0,
  UNBEAM_PATTERN_BOX = 1 /* uniform within the beamwidth, and nothing outside it */
} unbeam_pattern;

/* 10 log10 of C in Z = P R^2 / C, with Z in mm^6/m^3, P in watts and R in metres, for liquid water
 * that fills the beam. `peak_power` is in watts and `pulse_width` in seconds. */
UNBEAM_API double unbeam_radar_constant(double wavelength, double peak_power, double gain_db,
                                        double pulse_width, double horizontal_beamwidth,
                                        double vertical_beamwidth, int pattern);

/* dBZ from watts received, for a target that fills the share `filling` of the beam. */
UNBEAM_API double unbeam_reflectivity(double power, double range, double constant_db,
                                      double filling);

/* The inverse: watts received from a target of `dbz`. */
UNBEAM_API double unbeam_received_power(double dbz, double range, double constant_db,
                                        double filling);

/* The height of the beam's centre at a slant range. */
UNBEAM_API double unbeam_beam_height(double range, double elevation, double altitude,
                                     double earth_radius);

/* The share of the two-way beam, 0 to 1, that a layer from `base` to `top` fills. Nothing below
 * `ground` counts, nor, for the Gaussian pattern, what the horizon hides. `top` may be infinite. */
UNBEAM_API double unbeam_filling_vertical(double range, double elevation, double altitude,
                                          double beamwidth, double base, double top, double ground,
                                          double earth_radius, int pattern);

/* The share that a cloud `width` across fills when it is centred on the beam. */
UNBEAM_API double unbeam_filling_horizontal(double range, double beamwidth, double width,
                                            int pattern);

#ifdef __cplusplus
}
#endif

#endif

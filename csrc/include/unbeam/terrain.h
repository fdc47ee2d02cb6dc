/* The share of a beam that the terrain blocks, under a 4/3 Earth.
 *
 * unbeam_terrain turns heights along rays into blocked fractions. unbeam_skyline finds those
 * heights in a raster. Neither needs more than a token workspace.
 */
#ifndef UNBEAM_TERRAIN_H
#define UNBEAM_TERRAIN_H

#include "unbeam/base.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct unbeam_terrain_params {
  size_t struct_size;
  double first_gate_m;  /* slant range of the first gate's centre */
  double gate_length_m; /* above zero */
  double altitude_m;    /* of the antenna, on the same datum as the heights */
  double beamwidth_deg; /* one-way, half-power; above zero and at most 45 */
  /* NULL for a uniform disc of that width. Else the two-way power of `pattern_size` strips of the
   * beam from the lowest up, each `pattern_step_deg` high and together centred on the axis. */
  const double* pattern;
  size_t pattern_size;
  double pattern_step_deg;
  /* For a beam that spans several height profiles: how many there are, and how many lie across one
   * ray. With zero for both, each ray has its own profile. */
  size_t profiles;
  size_t taps;
} unbeam_terrain_params;

typedef struct unbeam_terrain_plan unbeam_terrain_plan;

UNBEAM_API unbeam_status unbeam_terrain_defaults(unbeam_terrain_params* params, size_t size);
UNBEAM_API unbeam_status unbeam_terrain_create(const unbeam_context* context,
                                               const unbeam_terrain_params* params, size_t rays,
                                               size_t gates, unbeam_terrain_plan** plan);
UNBEAM_API unbeam_status unbeam_terrain_workspace_size(const unbeam_terrain_plan* plan,
                                                       size_t* bytes);

/* heights        (profiles or rays, gates), metres; NaN blocks nothing
 * elevation_deg  (rays), from -90 to 90
 * first_profile  (rays): a ray spans `taps` profiles from this one on, wrapping after the last
 * weights        (rays, taps): the share of the beam over each of them, summing to 1
 * fraction       (rays, gates), out: from 0 to 1, and never falling along a ray
 * first_profile and weights are not read without taps, and may then be NULL. */
UNBEAM_API unbeam_status unbeam_terrain_run(const unbeam_terrain_plan* plan, const float* heights,
                                            const float* elevation_deg,
                                            const uint32_t* first_profile, const float* weights,
                                            float* fraction, void* workspace, size_t bytes);
UNBEAM_API void unbeam_terrain_destroy(unbeam_terrain_plan* plan);

typedef struct unbeam_skyline_params {
  size_t struct_size;
  double first_gate_m;
  double gate_length_m;
  double altitude_m;
  size_t rows; /* of the raster */
  size_t columns;
  /* A ray's track over the raster is straight between `knots` points, at least two. The first is
   * the radar, and they lie `knot_spacing_m` apart on the ground. */
  size_t knots;
  double knot_spacing_m;
} unbeam_skyline_params;

typedef struct unbeam_skyline_plan unbeam_skyline_plan;

UNBEAM_API unbeam_status unbeam_skyline_defaults(unbeam_skyline_params* params, size_t size);
UNBEAM_API unbeam_status unbeam_skyline_create(const unbeam_context* context,
                                               const unbeam_skyline_params* params, size_t rays,
                                               size_t gates, unbeam_skyline_plan** plan);
UNBEAM_API unbeam_status unbeam_skyline_workspace_size(const unbeam_skyline_plan* plan,
                                                       size_t* bytes);

/* Walks each track in steps of half a cell or less, from 1.5 cells out. In every gate where the
 * skyline rises, `heights` is raised to the line of sight over it, so a ridge between two gate
 * centres counts in full. Start with NaN, and run once for each raster.
 *
 * raster    (rows, columns), metres; NaN is a void
 * row, column  (rays, knots): the knots, with the centre of the first cell at (0, 0)
 * heights   (rays, gates), in and out */
UNBEAM_API unbeam_status unbeam_skyline_run(const unbeam_skyline_plan* plan, const float* raster,
                                            const float* row, const float* column, float* heights,
                                            void* workspace, size_t bytes);
UNBEAM_API void unbeam_skyline_destroy(unbeam_skyline_plan* plan);

#ifdef __cplusplus
}
#endif

#endif

/* Partial beam blockage: finds the obstacles in one sweep and restores the reflectivity behind
 * them.
 *
 * The phase comes from unbeam_phase_run. Angles are degrees and losses two-way dB. Every loop of
 * the solver has a fixed count, and `max_fits` caps the sectors that it examines.
 */
#ifndef UNBEAM_BLOCKAGE_H
#define UNBEAM_BLOCKAGE_H

#include "unbeam/base.h"

#ifdef __cplusplus
extern "C" {
#endif

#define UNBEAM_BLOCKAGE_STRETCHES 4     /* obstacles along one ray */
#define UNBEAM_BLOCKAGE_MAX_SECTORS 128 /* in one sweep */

typedef enum unbeam_blockage_method {
  UNBEAM_BLOCKAGE_ADAPTIVE = 0, /* finds sectors and starts, and applies what is significant */
  UNBEAM_BLOCKAGE_MEAN = 1      /* named rays against the mean of the others */
} unbeam_blockage_method;

typedef enum unbeam_blockage_flag {
  UNBEAM_BLOCKAGE_CORRECTED = 1,     /* a loss was added to this echo */
  UNBEAM_BLOCKAGE_FULLY_BLOCKED = 2, /* too little of the beam is left to correct */
  UNBEAM_BLOCKAGE_UNSUPPORTED = 4,   /* named or suspected, but the data give no loss */
  UNBEAM_BLOCKAGE_PRIOR = 8,         /* the loss rests on the prior */
  UNBEAM_BLOCKAGE_CLUTTER = 16       /* echo of the obstacle itself */
} unbeam_blockage_flag;

typedef struct unbeam_blockage_params {
  size_t struct_size;
  double first_gate_m;  /* range of the first gate's centre: 0 */
  double gate_length_m; /* from 1 to 10000; no default */
  double alpha;         /* dB of attenuation per degree of phase, from 0 to 1; no default */
  size_t max_fits;      /* candidate sectors examined in one run, nearest first: 256 */
  int method;           /* an unbeam_blockage_method: adaptive */
} unbeam_blockage_params;

/* Arrays are (rays, gates) unless marked. Those from `rhohv` on may be NULL. */
typedef struct unbeam_blockage_input {
  size_t struct_size;
  const double* azimuth; /* (rays), finite; in any order, with repeats and gaps */
  const float* dbz;      /* as measured */
  const float* phidp;    /* these two from unbeam_phase_output */
  const float* unfolded;
  const float* rhohv;
  const uint8_t* exclude;   /* not 0 where a gate is to be no evidence */
  const uint8_t* named;     /* (rays): only rays that are not 0 are corrected; `mean` needs it */
  const float* prior_loss;  /* known from a map or terrain; NaN where unknown */
  const float* prior_sigma; /* its standard error; without it the prior is taken as exact */
} unbeam_blockage_input;

/* What the sweep says about one stretch of a ray. All are NaN if it says nothing. */
typedef struct unbeam_blockage_evidence {
  float start_m; /* NaN if no obstacle was found: then `loss` is what the phase alone gives */
  float loss;    /* from every obstacle so far, beyond the prior, whether applied or not */
  float sigma;
  float rain_from_m; /* between these two lies the rain that gave the phase */
  float rain_to_m;
} unbeam_blockage_evidence;

typedef struct unbeam_blockage_sector {
  double azimuth_from; /* clockwise to azimuth_to */
  double azimuth_to;
  double start_m;
  double loss_db; /* of this obstacle alone, as a mean over its rays; NaN if fully blocked */
  double max_loss_db;
  double sigma_db;
  int fully_blocked;
} unbeam_blockage_sector;

/* Arrays are (rays, gates) unless marked, and overlap neither each other nor the input. */
typedef struct unbeam_blockage_output {
  size_t struct_size;
  float* dbz;                         /* the input plus the loss */
  float* loss;                        /* 0 where there is none */
  float* sigma;                       /* its standard error */
  float* fraction;                    /* of the beam that is blocked */
  uint8_t* flag;                      /* bits of unbeam_blockage_flag */
  unbeam_blockage_evidence* evidence; /* (rays, UNBEAM_BLOCKAGE_STRETCHES) */
  unbeam_blockage_sector* sectors;    /* room for UNBEAM_BLOCKAGE_MAX_SECTORS */
  size_t* sector_count;
} unbeam_blockage_output;

typedef struct unbeam_blockage unbeam_blockage;

UNBEAM_API unbeam_status unbeam_blockage_defaults(unbeam_blockage_params* params, size_t size);
UNBEAM_API unbeam_status unbeam_blockage_create(const unbeam_context* context,
                                                const unbeam_blockage_params* params, size_t rays,
                                                size_t gates, unbeam_blockage** plan);

/* About 32 bytes for each kilometre of each ray, and 1 kB per ray. */
UNBEAM_API unbeam_status unbeam_blockage_workspace_size(const unbeam_blockage* plan, size_t* bytes);

UNBEAM_API unbeam_status unbeam_blockage_run(const unbeam_blockage* plan,
                                             const unbeam_blockage_input* input,
                                             const unbeam_blockage_output* output, void* workspace,
                                             size_t bytes);

UNBEAM_API void unbeam_blockage_destroy(unbeam_blockage* plan);

#ifdef __cplusplus
}
#endif

#endif

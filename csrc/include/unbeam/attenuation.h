/* Attenuation by rain from one look: the differential phase gives the loss over a stretch of the
 * ray, and ZPHI spreads it there in proportion to Z^b.
 *
 * Rays are independent and nothing iterates, so the time per gate is bounded.
 */
#ifndef UNBEAM_ATTENUATION_H
#define UNBEAM_ATTENUATION_H

#include "unbeam/base.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The defaults of alpha and b are those of X band. C band has 0.08 and 0.75, S band 0.02 and 0.65.
 */
typedef struct unbeam_single_look_params {
  size_t struct_size;
  double gate_length_m; /* from 1 to 10000; no default */
  double alpha;         /* dB per degree of phase, above 0 and at most 2: 0.28 */
  double b;             /* the exponent of k = a Z^b, from 0.3 to 1.2: 0.78 */
  double stretch_deg;   /* phase in one stretch, at least 1; infinite for the whole ray: 20 */
  double min_phase_deg; /* a ray with no more phase than this is left alone: 2 */
  double hail_dbz; /* stronger echo stays out of Z^b, and loses alpha times its own phase: 53 */
  double max_dbz;  /* the loss stops growing where it would lift rain above this: 70 */
} unbeam_single_look_params;

typedef enum unbeam_single_look_flag {
  UNBEAM_SINGLE_LOOK_CORRECTED = 1, /* a loss was added to this echo */
  UNBEAM_SINGLE_LOOK_UNSUPPORTED =
      2,                         /* the ray has no phase from rain, so this echo is as measured */
  UNBEAM_SINGLE_LOOK_LIMITED = 4 /* the phase asks for more than max_dbz allows */
} unbeam_single_look_flag;

/* Arrays are (rays, gates). To work in place, `dbz` may be the input's dbz, `pia` its phidp and
 * `flag` its rain; nothing else may overlap. */
typedef struct unbeam_single_look_output {
  size_t struct_size;
  float* dbz;    /* the input plus pia */
  float* pia;    /* two-way loss in dB: never NaN, and never falls along a ray */
  float* k;      /* one-way dB/km; NaN without echo, and 0 where the echo is not rain */
  uint8_t* flag; /* bits of unbeam_single_look_flag */
} unbeam_single_look_output;

typedef struct unbeam_single_look unbeam_single_look;

UNBEAM_API unbeam_status unbeam_single_look_defaults(unbeam_single_look_params* params,
                                                     size_t size);

/* Each run takes `rays` rays, so 1 works ray by ray. */
UNBEAM_API unbeam_status unbeam_single_look_create(const unbeam_context* context,
                                                   const unbeam_single_look_params* params,
                                                   size_t rays, size_t gates,
                                                   unbeam_single_look** plan);

/* Per thread, 20 bytes per gate. */
UNBEAM_API unbeam_status unbeam_single_look_workspace_size(const unbeam_single_look* plan,
                                                           size_t* bytes);

/* `phidp` and `rain` are the `phidp` and `valid` of unbeam_phase_run. Clear `rain` in ice and in
 * the melting layer: neither the echo nor the phase of such gates counts. */
UNBEAM_API unbeam_status unbeam_single_look_run(const unbeam_single_look* plan, const float* dbz,
                                                const float* phidp, const uint8_t* rain,
                                                const unbeam_single_look_output* output,
                                                void* workspace, size_t bytes);

UNBEAM_API void unbeam_single_look_destroy(unbeam_single_look* plan);

#ifdef __cplusplus
}
#endif

#endif

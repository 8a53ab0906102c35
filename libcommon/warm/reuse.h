/* Reuse latencies, for MRRL and BLRL: how many instructions ago each address was last used. Code is
 * followed by instruction and data by 8-byte word, each on its own, and no cache plays a part. */
#ifndef SS_WARM_REUSE_H
#define SS_WARM_REUSE_H

#include "warm/method.h"

struct ss_reuse;

/* `method` is mrrl or blrl, and must outlive it. It needs about as much memory as the workload. */
struct ss_reuse *ss_reuse_new(const struct ss_warm_method *method);

/* Takes NULL. */
void ss_reuse_free(struct ss_reuse *reuse);

/* Batches come in order from position 0, and none crosses the start of a span. */
void ss_reuse_add(struct ss_reuse *reuse, const struct ss_batch *batch);

/* Says that a unit starts at the next batch, which is at `position`. */
void ss_reuse_begin_unit(struct ss_reuse *reuse, uint64_t position);

/* The instructions of warm-up that cover the method's share of the reuses, of code and of data
 * alike. It is rounded up by as much as 6%. */
uint64_t ss_reuse_end_unit(struct ss_reuse *reuse);

#endif

/* The memory timestamp record (Barr): one summary of a stream's memory accesses, from which any LRU
 * cache or TLB within its limits can be rebuilt. Its memory is bounded by those limits. */
#ifndef SS_WARM_MTR_H
#define SS_WARM_MTR_H

#include "stream/stream.h"
#include "warm/mtr_stamps.h"

struct ss_mtr;

/* An empty record, as at a program's start. */
struct ss_mtr *ss_mtr_new(const struct ss_mtr_limits *limits);

/* A record that goes on from a snapshot, keeping dirty bits for caches of `min_sets` or more. */
struct ss_mtr *ss_mtr_resume(const struct ss_mtr_snapshot *snapshot, uint64_t min_sets);

/* Batches come from one stream, in order. Where they are cut makes no difference. */
void ss_mtr_add(struct ss_mtr *mtr, const struct ss_batch *batch);

enum ss_mtr_use { SS_MTR_LOAD, SS_MTR_STORE, SS_MTR_FETCH };

/* In place of batches: one use of one line, by the line's number. `time` never falls. */
void ss_mtr_touch(struct ss_mtr *mtr, uint64_t line, enum ss_mtr_use use, uint64_t time);

/* Fills an empty snapshot. The record can go on. */
void ss_mtr_snapshot(struct ss_mtr *mtr, struct ss_mtr_snapshot *snapshot);

/* Takes NULL. */
void ss_mtr_free(struct ss_mtr *mtr);

/* The last byte that an access or an instruction covers; a size of 0 counts as one byte. */
static inline uint64_t ss_last_byte(uint64_t address, unsigned size_bytes)
{
    return address + size_bytes - (size_bytes != 0);
}

#endif

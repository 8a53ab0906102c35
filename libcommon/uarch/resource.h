/* Hardware that instructions compete for. The model visits instructions in program order but they
 * execute out of it, so a request may be for an earlier cycle than the one before it. */
#ifndef SS_UARCH_RESOURCE_H
#define SS_UARCH_RESOURCE_H

#include <stddef.h>
#include <stdint.h>

enum { SS_CALENDAR_SLOTS = 4096, SS_CALENDAR_COUNT_BITS = 8 };

/* Something that starts `capacity` jobs in each slot of time. A booking is forgotten when another
 * falls a multiple of SS_CALENDAR_SLOTS from it. */
struct ss_calendar {
    uint64_t capacity;                   /* below 2 to the SS_CALENDAR_COUNT_BITS */
    uint64_t entries[SS_CALENDAR_SLOTS]; /* a slot's number, and in the low bits its jobs */
};

/* Books the first slot with room at or after `slot`, and returns it. */
static inline uint64_t ss_calendar_book(struct ss_calendar *calendar, uint64_t slot)
{
    for (;; slot++) {
        uint64_t *entry = &calendar->entries[slot % SS_CALENDAR_SLOTS];
        uint64_t empty = slot << SS_CALENDAR_COUNT_BITS;
        uint64_t jobs = *entry - empty;
        if (jobs != calendar->capacity) {
            *entry = empty + 1 + (jobs < calendar->capacity ? jobs : 0);
            return slot;
        }
    }
}

enum { SS_MAX_POOL_SERVERS = 256 };

/* Servers that each do one long job at a time: miss registers, dividers. */
struct ss_pool {
    size_t count;
    uint64_t free_cycles[SS_MAX_POOL_SERVERS];
};

/* When the best server for a job at `cycle` is free; the caller stores the job's end there. The
 * best is the last to fall idle by then, which leaves the others for jobs that are ready earlier.
 * If all are busy, it is the first to finish. */
static inline uint64_t *ss_pool_pick(struct ss_pool *pool, uint64_t cycle)
{
    uint64_t best_rank = UINT64_MAX;
    size_t best = 0;
    for (size_t i = 0; i < pool->count; i++) {
        uint64_t free_cycle = pool->free_cycles[i];
        uint64_t rank = free_cycle <= cycle ? cycle - free_cycle : free_cycle;
        best = rank < best_rank ? i : best;
        best_rank = rank < best_rank ? rank : best_rank;
    }
    return &pool->free_cycles[best];
}

#endif

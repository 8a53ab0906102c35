/* The most recently touched blocks of one kind: pages, or lines of code. */
#ifndef SS_WARM_MTR_RECENT_H
#define SS_WARM_MTR_RECENT_H

#include "base/map.h"
#include "warm/mtr_stamps.h"

/* The last of a run of touches of one block. */
struct ss_visit {
    uint64_t block;
    uint64_t tick; /* rises with every touch, and is never 0 */
    uint64_t time;
    uint64_t pc;
};

/* Starts as all zeros but for `limit`. */
struct ss_recent {
    size_t limit;
    struct ss_visit *visits;
    size_t count, room;
    struct ss_map places; /* from a block to its index plus one */
};

/* Visits may come in any order. */
void ss_recent_add(struct ss_recent *recent, struct ss_visit visit);

/* Fills an empty list with the newest `limit` blocks. */
void ss_recent_list(struct ss_recent *recent, uint64_t now, struct ss_stamps *list);

/* Adds such a list, with ticks up to its count. */
void ss_recent_load(struct ss_recent *recent, const struct ss_stamps *list);

void ss_recent_clear(struct ss_recent *recent);

#endif

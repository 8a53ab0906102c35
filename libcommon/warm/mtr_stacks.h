/* Every LRU data cache within the limits, simulated at once.
 *
 * For each number of sets there is one LRU stack a set, which serves every number of ways (Mattson
 * et al.). Last touches alone give a cache's contents, but not its dirty bits: a line that was
 * written, evicted and read again is clean. So each line also keeps how deep it has sunk in each
 * stack since its last write. A line that no cache holds is forgotten, which bounds the memory. */
#ifndef SS_WARM_MTR_STACKS_H
#define SS_WARM_MTR_STACKS_H

#include "warm/mtr_recent.h"

/* Fills one line of the host's cache. */
struct ss_stack_line {
    struct ss_visit last;
    uint32_t next;     /* in its hash chain, or in the list of free lines */
    uint8_t n_holders; /* among the largest caches; 0 if the line is free */
    bool fresh;        /* visited since the last listing */
    uint8_t sunk[SS_MTR_MAX_LEVELS];
};

struct ss_stack_level {
    uint32_t *ids; /* of each set's lines, newest first; 0 is an empty way */
    uint64_t set_mask;
    unsigned ways;
};

struct ss_stacks {
    struct ss_stack_level levels[SS_MTR_MAX_LEVELS];
    unsigned first_level, n_levels;
    unsigned full_level; /* the first whose cache has the largest size */
    bool pruned;

    struct ss_stack_line *lines; /* by id, from 1 */
    size_t n_lines, lines_room;
    uint32_t *chains;
    uint32_t free_id;

    uint32_t *listed; /* ids as last listed, newest first */
    size_t n_listed;
    uint32_t *fresh_ids;
    size_t n_fresh, fresh_room;

    struct ss_recent pages; /* up to date only after ss_stacks_order */
    unsigned page_shift;    /* from a line to its page */
};

void ss_stacks_init(struct ss_stacks *stacks, const struct ss_mtr_limits *limits);

/* Visits to lines in one set of the first level must come in order; others need not. */
void ss_stacks_visit(struct ss_stacks *stacks, const struct ss_visit *visit, bool written);

/* Brings `listed` and `pages` up to date. Later visits must have higher ticks. */
void ss_stacks_order(struct ss_stacks *stacks);

/* Fills new stacks from a list whose dirty bits are known from `known_level` up. */
void ss_stacks_load(struct ss_stacks *stacks, const struct ss_stamps *list, unsigned known_level);

void ss_stacks_clear(struct ss_stacks *stacks);

#endif

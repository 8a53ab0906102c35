/* Every LRU data cache within the limits, simulated at once.
 *
 * Last touches alone give a cache's contents, but not its dirty bits: a line that was written,
 * evicted and read again is clean. So each line also keeps how deep it has sunk in its set since
 * its last write, for each number of sets. That depth serves every number of ways.
 *
 * A line is in one stack. It enters at the level with the fewest sets, and whatever falls off a
 * stack moves on to the next level, so a line that is soon used again is found at once. All newer
 * lines that share a set with it lie on the way there, which gives its depth at every level. What
 * falls off the last level is in no cache and is forgotten, which bounds the memory. */
#ifndef SS_WARM_MTR_STACKS_H
#define SS_WARM_MTR_STACKS_H

#include "warm/mtr_recent.h"

#define SS_NO_LINE UINT64_MAX

enum { SS_DEPTH_LANES = 32, SS_EVICTED = UINT8_MAX };

/* By level. The halves are what the host adds at once. */
union ss_depths {
    uint8_t at[SS_DEPTH_LANES];
    uint8_t __attribute__((vector_size(SS_DEPTH_LANES / 2))) halves[2];
};

struct ss_stack_line {
    struct ss_visit last; /* its block is SS_NO_LINE if the line is forgotten */
    union ss_depths sunk;
};

/* Each stack has its newest line first, and zeros in its empty ways. */
struct ss_stack_level {
    uint64_t *entries; /* the low 32 bits of a line's number, above its id */
    uint64_t set_mask;
    unsigned ways;
    /* An entry that has fallen to this level, or 0. It waits while its stack is fetched from the
     * host's memory, and counts as the top of that stack meanwhile. */
    uint64_t arriving;
};

struct ss_stacks {
    struct ss_stack_level levels[SS_MTR_MAX_LEVELS];
    unsigned first_level, n_levels;
    /* Row n has a 1 for each level at which two lines meet whose lowest n bits are the same. */
    union ss_depths meetings[SS_DEPTH_LANES + 1];

    struct ss_stack_line *lines; /* by id, from 1 */
    size_t n_lines, lines_room;
    uint32_t spare_id;

    uint64_t listed_tick; /* a line is fresh if its tick is above this */
    uint32_t *fresh_ids;
    size_t n_fresh, fresh_room;
    uint32_t *listed_ids; /* newest first */
    size_t n_listed;

    struct ss_recent pages; /* lacks the visits of lines that are still fresh */
    unsigned page_shift;    /* from a line to its page */
};

void ss_stacks_init(struct ss_stacks *stacks, const struct ss_mtr_limits *limits);

/* Visits to lines in one set of the first level must come in order; others need not. */
void ss_stacks_visit(struct ss_stacks *stacks, const struct ss_visit *visit, bool written);

/* Adds a line's visit to `pages`. */
void ss_stacks_note_page(struct ss_stacks *stacks, struct ss_visit visit);

/* Fills new stacks from a list whose dirty bits are known from `known_level` up. The lines get
 * ticks up to their count. Their pages are not noted. */
void ss_stacks_load(struct ss_stacks *stacks, const struct ss_stamps *list, unsigned known_level);

void ss_stacks_clear(struct ss_stacks *stacks);

#endif

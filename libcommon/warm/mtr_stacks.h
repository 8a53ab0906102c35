/* Every LRU data cache within the limits, simulated at once.
 *
 * Last touches alone give a cache's contents, but not its dirty bits: a line that was written,
 * evicted and read again is clean. So each line also keeps how deep it has sunk in its set since
 * its last write, for each number of sets. That depth serves every number of ways.
 *
 * Level n stands for the caches of 2^n sets. A line that is soon used again is found in a short
 * stack at the first level. What falls off that goes to a log at a higher level. The newer lines in
 * the stack and the logs give a line's depth at every level, and are counted only when a written
 * line is read. A line that is in no cache is forgotten, which bounds the memory. */
#ifndef SS_WARM_MTR_STACKS_H
#define SS_WARM_MTR_STACKS_H

#include "warm/mtr_logs.h"
#include "warm/mtr_recent.h"

#define SS_NO_LINE UINT64_MAX

enum { SS_LATELY_SEEN = 1024, SS_DEPTH_LANES = 32, SS_EVICTED = UINT8_MAX };

/* By level. The halves are what the host adds at once. */
union ss_depths {
    uint8_t at[SS_DEPTH_LANES];
    uint8_t __attribute__((vector_size(SS_DEPTH_LANES / 2))) halves[2];
};

struct ss_stack_line {
    struct ss_visit last; /* its block is SS_NO_LINE if the line is forgotten */
    union ss_depths sunk;
};

struct ss_stack_level {
    uint64_t set_mask;
    unsigned ways;
};

struct ss_stacks {
    struct ss_stack_level levels[SS_MTR_MAX_LEVELS];
    unsigned first_level, log_level, n_levels;
    unsigned full_level; /* the first whose cache has the largest size; none has more ways */
    /* The stacks, each with its newest line first and zeros in its empty ways. An entry is the low
     * 32 bits of a line's number, above its id. */
    uint64_t *entries;
    struct ss_line_log *logs; /* by set */
    /* Row n has a 1 for each level at which two lines meet whose lowest n bits are the same. */
    union ss_depths meetings[SS_DEPTH_LANES + 1];

    struct ss_stack_line *lines; /* by id, from 1 */
    size_t n_lines, lines_room;
    uint32_t spare_id;

    uint16_t lately_seen[SS_LATELY_SEEN]; /* a guess at what the stacks hold */

    /* Of the current round of touches. */
    struct ss_far_line *far_lines;
    size_t far_room;
    uint32_t *touched_ids, *dropped_ids;
    size_t n_touched, n_dropped, touched_room, dropped_room;

    uint64_t listed_tick; /* a line is fresh if its tick is above this */
    uint32_t *fresh_ids;
    size_t n_fresh, fresh_room;
    uint32_t *listed_ids; /* newest first */
    size_t n_listed;

    struct ss_recent pages; /* lacks the visits of lines that are still fresh */
    unsigned page_shift;    /* from a line to its page */
};

void ss_stacks_init(struct ss_stacks *stacks, const struct ss_mtr_limits *limits);

/* One or more uses of a line, with no other line of its first-level set between them. */
struct ss_line_touch {
    uint64_t block; /* or SS_NO_LINE, which is skipped */
    uint64_t mark;  /* the last use's tick within the round, times 2, plus 1 if any use wrote */
};

/* Starts a round, whose ticks count from `first_tick`, above all earlier ones. Touches in one set
 * of the first level must come in order; others need not. Most lines are touched many times in a
 * round, so only their ticks are kept up: the caller then gives a time and a pc to each of
 * `touched_ids`, and ends the round. */
void ss_stacks_touch(struct ss_stacks *stacks, const struct ss_line_touch *touches, size_t count,
                     uint64_t first_tick);
void ss_stacks_end_round(struct ss_stacks *stacks);

/* Adds a line's visit to `pages`. */
void ss_stacks_note_page(struct ss_stacks *stacks, struct ss_visit visit);

/* Fills new stacks from a list whose dirty bits are known from `known_level` up. The lines get
 * ticks up to their count. Their pages are not noted. */
void ss_stacks_load(struct ss_stacks *stacks, const struct ss_stamps *list, unsigned known_level);

void ss_stacks_clear(struct ss_stacks *stacks);

#endif

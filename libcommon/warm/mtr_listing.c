#include "warm/mtr_listing.h"

#include "warm/mtr_sort.h"

#include <string.h>

enum { PREFETCH_LINES = 16 };

/* Works out each line's place in every cache, as the lines go by from the newest. */
struct ranking {
    const struct ss_stacks *stacks;
    uint8_t *filled; /* the count for set s of level n is at 2^n + s */

    unsigned lowest_level; /* the first at which the current line is held */
    uint8_t depths[SS_MTR_MAX_LEVELS];
};

static void rank(struct ranking *ranking, uint64_t block)
{
    const struct ss_stacks *stacks = ranking->stacks;
    ranking->lowest_level = stacks->n_levels - 1;
    for (unsigned i = stacks->n_levels; i--;) {
        const struct ss_stack_level *level = &stacks->levels[i];
        uint8_t *filled = &ranking->filled[level->set_mask + 1 + (block & level->set_mask)];
        bool held = *filled < level->ways;
        if (!held && i <= stacks->full_level)
            return;
        ranking->depths[i] = *filled;
        ranking->lowest_level = held ? i : ranking->lowest_level;
        *filled += held;
    }
}

/* A line that has never been deeper than it is now is dirty in any cache that still holds it, so
 * only greater depths are worth keeping. */
static void describe_dirt(const struct ranking *ranking, const struct ss_stack_line *line,
                          struct ss_stamp *stamp, struct ss_buffer *all_depths)
{
    const struct ss_stacks *stacks = ranking->stacks;
    const struct ss_stack_level *levels = stacks->levels;
    unsigned lowest = SS_MAX(ranking->lowest_level, stacks->first_level), first = lowest;
    while (first < stacks->n_levels &&
           SS_MAX(line->sunk[first], ranking->depths[first]) >= levels[first].ways)
        first++;
    if (first == stacks->n_levels) {
        stamp->clean_below = SS_NEVER_DIRTY;
        return;
    }

    uint8_t depths[SS_MTR_MAX_LEVELS];
    unsigned count = 0;
    for (unsigned i = first; i < stacks->n_levels; i++) {
        unsigned depth = SS_MIN(line->sunk[i], levels[i].ways);
        depths[i - first] = depth > ranking->depths[i] ? (uint8_t)depth : 0;
        count = depths[i - first] ? i - first + 1 : count;
    }
    stamp->clean_below = first == lowest && !count ? 0 : (uint8_t)first;
    stamp->n_depths = (uint8_t)count;
    stamp->first_depth = (uint32_t)all_depths->size;
    if (count)
        ss_buffer_add(all_depths, depths, count);
}

/* Lines of one coarse time go by the smallest cache that holds them, then by their depth there,
 * then by address. Two lines that meet in a set of any cache keep their order, and the rest make
 * long rising runs. */
static void regroup(struct ss_stamp *stamps, const uint16_t *places, size_t count)
{
    if (count < 2)
        return;
    struct ss_map_entry *order = SS_NEW(struct ss_map_entry, count);
    for (size_t i = 0; i < count; i++)
        order[i] = (struct ss_map_entry){stamps[i].block, i};
    ss_sort_entries(order, count);
    for (size_t i = 0; i < count; i++)
        order[i].key = places[order[i].value];
    ss_sort_entries(order, count);

    struct ss_stamp *copy = memcpy(SS_NEW(struct ss_stamp, count), stamps, count * sizeof *copy);
    for (size_t i = 0; i < count; i++)
        stamps[i] = copy[order[i].value];
    free(copy);
    free(order);
}

void ss_stacks_list(struct ss_stacks *stacks, uint64_t now, struct ss_stamps *list)
{
    ss_stacks_order(stacks);
    size_t count = list->count = list->room = stacks->n_listed;
    list->items = ss_alloc_table(count, sizeof *list->items);
    list->pruned = stacks->pruned;

    struct ranking ranking = {.stacks = stacks,
                              .filled = SS_NEW(uint8_t, (size_t)1 << stacks->n_levels)};
    uint16_t *places = SS_NEW(uint16_t, count);
    size_t group = SS_MTR_ORDERED_LINES;
    for (size_t i = 0; i < count; i++) {
        if (i + PREFETCH_LINES < count)
            __builtin_prefetch(&stacks->lines[stacks->listed[i + PREFETCH_LINES]]);
        const struct ss_stack_line *line = &stacks->lines[stacks->listed[i]];
        struct ss_stamp *stamp = &list->items[i];
        bool ordered = i < SS_MTR_ORDERED_LINES;
        stamp->block = line->last.block;
        stamp->pc = ordered ? line->last.pc : 0;
        if (i > group && line->last.time >= stamp[-1].time)
            stamp->time = stamp[-1].time;
        else
            stamp->time = ss_coarse_time(line->last.time, now, ordered ? SS_EXACT_AGE : 0);

        rank(&ranking, stamp->block);
        describe_dirt(&ranking, line, stamp, &list->depths);
        places[i] = (uint16_t)(ranking.lowest_level * stacks->levels[0].ways +
                               ranking.depths[ranking.lowest_level]);
        if (i > group && stamp->time != stamp[-1].time) {
            regroup(list->items + group, places + group, i - group);
            group = i;
        }
    }
    if (count > group)
        regroup(list->items + group, places + group, count - group);
    free(places);
    free(ranking.filled);
}

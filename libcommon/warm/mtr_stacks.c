#include "warm/mtr_stacks.h"

#include "warm/mtr_sort.h"

#include <string.h>

_Static_assert(sizeof(struct ss_stack_line) == 64, "a visit loads one line of the host's cache");

enum { LANES = 4, EVICTED = UINT8_MAX, FIRST_ROOM = 1024 };

typedef int32_t lanes __attribute__((vector_size(LANES * sizeof(int32_t)), may_alias));

void ss_stacks_init(struct ss_stacks *stacks, const struct ss_mtr_limits *limits)
{
    unsigned n_levels = ss_mtr_n_levels(limits);
    *stacks = (struct ss_stacks){.first_level = ss_log2(limits->min_sets),
                                 .n_levels = n_levels,
                                 .full_level = n_levels - 1 - ss_log2(limits->ways),
                                 .lines = ss_alloc_table(FIRST_ROOM, sizeof *stacks->lines),
                                 .n_lines = 1,
                                 .lines_room = FIRST_ROOM,
                                 .pages.limit = limits->tlb_entries,
                                 .page_shift = ss_log2(limits->page_bytes / limits->line_bytes)};
    for (unsigned i = 0; i < n_levels; i++) {
        struct ss_stack_level *level = &stacks->levels[i];
        level->set_mask = (UINT64_C(1) << i) - 1;
        level->ways = ss_mtr_level_ways(limits, i);
        if (i >= stacks->first_level)
            level->ids = ss_alloc_table((size_t)level->ways << i, sizeof *level->ids);
    }
    stacks->chains = ss_alloc_table((size_t)1 << (n_levels - 1), sizeof *stacks->chains);
}

/* The lines of a chain share a set in every cache, so there are no more of them than ways. */
static uint32_t *chain_of(const struct ss_stacks *stacks, uint64_t block)
{
    return &stacks->chains[block & stacks->levels[stacks->n_levels - 1].set_mask];
}

static uint32_t unused_id(struct ss_stacks *stacks)
{
    uint32_t id = stacks->free_id;
    if (id) {
        stacks->free_id = stacks->lines[id].next;
        return id;
    }
    if (stacks->n_lines == stacks->lines_room) {
        stacks->lines_room *= 2;
        struct ss_stack_line *lines = ss_alloc_table(stacks->lines_room, sizeof *lines);
        memcpy(lines, stacks->lines, stacks->n_lines * sizeof *lines);
        free(stacks->lines);
        stacks->lines = lines;
    }
    return (uint32_t)stacks->n_lines++;
}

static uint32_t find_or_add(struct ss_stacks *stacks, uint64_t block)
{
    uint32_t *chain = chain_of(stacks, block);
    for (uint32_t id = *chain; id; id = stacks->lines[id].next)
        if (stacks->lines[id].last.block == block)
            return id;
    uint32_t id = unused_id(stacks);
    stacks->lines[id].next = *chain;
    memset(stacks->lines[id].sunk, EVICTED, SS_MTR_MAX_LEVELS);
    return *chain = id;
}

static void note_page(struct ss_stacks *stacks, struct ss_visit visit)
{
    visit.block >>= stacks->page_shift;
    ss_recent_add(&stacks->pages, visit);
}

/* One of the largest caches has evicted the line. */
static void release(struct ss_stacks *stacks, uint32_t id)
{
    struct ss_stack_line *line = &stacks->lines[id];
    if (--line->n_holders)
        return;
    if (line->fresh)
        note_page(stacks, line->last);
    uint32_t *link = chain_of(stacks, line->last.block);
    while (*link != id)
        link = &stacks->lines[*link].next;
    *link = line->next;
    line->next = stacks->free_id;
    stacks->free_id = id;
    stacks->pruned = true;
}

/* Puts `id` first in a set and returns its old depth, or `ways` if it was absent. */
static unsigned promote_narrow(uint32_t *set, unsigned ways, uint32_t id)
{
    uint32_t carried = id;
    for (unsigned depth = 0; depth < ways; depth++) {
        uint32_t displaced = set[depth];
        set[depth] = carried;
        if (displaced == id)
            return depth;
        carried = displaced;
    }
    return ways;
}

/* The same for a multiple of LANES ways, with no branch that depends on the depth. */
static inline unsigned promote_wide(uint32_t *set, unsigned ways, uint32_t id)
{
    lanes *groups = (lanes *)set;
    const lanes wanted = (lanes){0} + (int32_t)id,
                first_heights = (lanes){0, -1, -2, -3} + (int)ways;
    lanes height = {0}, heights = first_heights;
#pragma GCC unroll 4
    for (unsigned i = 0; i < ways / LANES; i++, heights -= LANES)
        height |= (groups[i] == wanted) & heights;
    height |= __builtin_shufflevector(height, height, 2, 3, 0, 1);
    height |= __builtin_shufflevector(height, height, 1, 0, 3, 2);

    lanes before = wanted;
    heights = first_heights;
#pragma GCC unroll 4
    for (unsigned i = 0; i < ways / LANES; i++, heights -= LANES) {
        const lanes zero = {0}, group = groups[i], stays = heights < height;
        lanes shifted = __builtin_shufflevector(before, zero, 3, 4, 5, 6) |
                        __builtin_shufflevector(zero, group, 3, 4, 5, 6);
        groups[i] = (group & stays) | (shifted & ~stays);
        before = group;
    }
    return ways - (unsigned)height[0];
}

static inline unsigned promote(uint32_t *set, unsigned ways, uint32_t id)
{
    enum { USUAL_WAYS = 16 }; /* a constant lets the loops unroll */
    if (ways == USUAL_WAYS)
        return promote_wide(set, USUAL_WAYS, id);
    return ways % LANES ? promote_narrow(set, ways, id) : promote_wide(set, ways, id);
}

void ss_stacks_visit(struct ss_stacks *stacks, const struct ss_visit *visit, bool written)
{
    uint64_t block = visit->block;
    uint32_t id = find_or_add(stacks, block);
    struct ss_stack_line *line = &stacks->lines[id];
    line->last = *visit;
    line->n_holders = (uint8_t)(stacks->n_levels - stacks->full_level);
    if (!line->fresh) {
        line->fresh = true;
        SS_RESERVE(stacks->fresh_ids, stacks->fresh_room, stacks->n_fresh + 1);
        stacks->fresh_ids[stacks->n_fresh++] = id;
    }

    /* A line that leads its set also leads the smaller sets of every level above. */
    unsigned depth = 1;
    for (unsigned i = stacks->first_level; depth && i < stacks->n_levels; i++) {
        const struct ss_stack_level *level = &stacks->levels[i];
        uint32_t *set = level->ids + (block & level->set_mask) * level->ways;
        uint32_t oldest = set[level->ways - 1];
        depth = promote(set, level->ways, id);
        line->sunk[i] = (uint8_t)SS_MAX(line->sunk[i], depth);
        if (i >= stacks->full_level && depth == level->ways && oldest)
            release(stacks, oldest);
    }
    if (written)
        memset(line->sunk, 0, sizeof line->sunk);
}

void ss_stacks_order(struct ss_stacks *stacks)
{
    /* A compact table of flags spares a cache miss for each line that has not moved. */
    uint8_t *unmoved = SS_NEW(uint8_t, stacks->n_lines);
    memset(unmoved, true, stacks->n_lines);
    for (uint32_t id = stacks->free_id; id; id = stacks->lines[id].next)
        unmoved[id] = false;

    struct ss_map_entry *fresh = SS_NEW(struct ss_map_entry, stacks->n_fresh);
    size_t count = 0;
    for (size_t i = 0; i < stacks->n_fresh; i++) {
        uint32_t id = stacks->fresh_ids[i];
        struct ss_stack_line *line = &stacks->lines[id];
        line->fresh = false;
        unmoved[id] = false;
        if (line->n_holders) {
            fresh[count++] = (struct ss_map_entry){~line->last.tick, id};
            note_page(stacks, line->last);
        }
    }
    ss_sort_entries(fresh, count);

    uint32_t *listed = SS_NEW(uint32_t, count + stacks->n_listed);
    for (size_t i = 0; i < count; i++)
        listed[i] = (uint32_t)fresh[i].value;
    for (size_t i = 0; i < stacks->n_listed; i++) {
        listed[count] = stacks->listed[i];
        count += unmoved[stacks->listed[i]];
    }
    free(stacks->listed);
    stacks->listed = listed;
    stacks->n_listed = count;
    stacks->n_fresh = 0;
    free(fresh);
    free(unmoved);
}

static uint8_t stored_depth(const struct ss_stamps *list, const struct ss_stamp *stamp,
                            unsigned level)
{
    if (level < stamp->clean_below)
        return EVICTED;
    unsigned index = level - stamp->clean_below;
    return index < stamp->n_depths ? list->depths.data[stamp->first_depth + index] : 0;
}

void ss_stacks_load(struct ss_stacks *stacks, const struct ss_stamps *list, unsigned known_level)
{
    for (size_t i = list->count; i--;) {
        const struct ss_stamp *stamp = &list->items[i];
        struct ss_visit visit = {stamp->block, list->count - i, stamp->time, stamp->pc};
        ss_stacks_visit(stacks, &visit, false);
        uint32_t id = find_or_add(stacks, stamp->block);
        for (unsigned level = 0; level < stacks->n_levels; level++)
            stacks->lines[id].sunk[level] = stored_depth(list, stamp, SS_MAX(level, known_level));
    }
    ss_stacks_order(stacks);
    /* The order of the older lines says too little about their pages, which load separately. */
    ss_recent_clear(&stacks->pages);
    stacks->pruned = list->pruned;
}

void ss_stacks_clear(struct ss_stacks *stacks)
{
    for (unsigned i = 0; i < stacks->n_levels; i++)
        free(stacks->levels[i].ids);
    free(stacks->lines);
    free(stacks->chains);
    free(stacks->listed);
    free(stacks->fresh_ids);
    ss_recent_clear(&stacks->pages);
}

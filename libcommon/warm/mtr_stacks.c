#include "warm/mtr_stacks.h"

#include <string.h>

_Static_assert(sizeof(struct ss_stack_line) == 64, "a visit loads one line of the host's cache");
_Static_assert((int)SS_MTR_MAX_LEVELS <= (int)SS_DEPTH_LANES, "every level has a lane");
_Static_assert(2 * SS_MTR_MAX_WAYS < UINT8_MAX, "a depth has room for one more stack");

enum { FIRST_ROOM = 1024, TAG_SHIFT = 32, NEAR_LEVELS = 4 /* which stay in the host's cache */ };

void ss_stacks_init(struct ss_stacks *stacks, const struct ss_mtr_limits *limits)
{
    *stacks = (struct ss_stacks){.first_level = ss_log2(limits->min_sets),
                                 .n_levels = ss_mtr_n_levels(limits),
                                 .lines = ss_alloc_table(FIRST_ROOM, sizeof *stacks->lines),
                                 .n_lines = 1,
                                 .lines_room = FIRST_ROOM,
                                 .pages.limit = limits->tlb_entries,
                                 .page_shift = ss_log2(limits->page_bytes / limits->line_bytes)};
    for (unsigned i = 0; i < stacks->n_levels; i++) {
        struct ss_stack_level *level = &stacks->levels[i];
        level->set_mask = (UINT64_C(1) << i) - 1;
        level->ways = ss_mtr_level_ways(limits, i);
        if (i >= stacks->first_level)
            level->entries = ss_alloc_table((size_t)level->ways << i, sizeof *level->entries);
        for (unsigned same_bits = i; same_bits <= SS_DEPTH_LANES; same_bits++)
            stacks->meetings[same_bits].at[i] = 1;
    }
}

static inline uint64_t *stack_of(const struct ss_stacks *stacks, unsigned level, uint64_t block)
{
    const struct ss_stack_level *own = &stacks->levels[level];
    return own->entries + (block & own->set_mask) * own->ways;
}

static inline bool is_entry_of(const struct ss_stacks *stacks, uint64_t entry, uint64_t block)
{
    return entry >> TAG_SHIFT == (uint32_t)block && entry &&
           stacks->lines[(uint32_t)entry].last.block == block;
}

/* Counts a newer line at each level where it shares the block's set. */
static inline void count_newer(const struct ss_stacks *stacks, uint64_t entry, uint64_t block,
                               union ss_depths *depths)
{
    uint64_t differences = (entry >> TAG_SHIFT ^ block) | UINT64_C(1) << SS_DEPTH_LANES;
    const union ss_depths *meeting = &stacks->meetings[__builtin_ctzll(differences)];
    depths->halves[0] += meeting->halves[0];
    depths->halves[1] += meeting->halves[1];
}

static uint64_t new_entry(struct ss_stacks *stacks, uint64_t block)
{
    if (!stacks->spare_id && stacks->n_lines == stacks->lines_room) {
        stacks->lines_room *= 2;
        struct ss_stack_line *lines = ss_alloc_table(stacks->lines_room, sizeof *lines);
        memcpy(lines, stacks->lines, stacks->n_lines * sizeof *lines);
        free(stacks->lines);
        stacks->lines = lines;
    }
    uint32_t id = stacks->spare_id ? stacks->spare_id : (uint32_t)stacks->n_lines++;
    stacks->spare_id = (uint32_t)stacks->lines[id].last.pc; /* links the forgotten lines */
    memset(&stacks->lines[id].sunk, SS_EVICTED, sizeof(union ss_depths));
    return block << TAG_SHIFT | id;
}

void ss_stacks_note_page(struct ss_stacks *stacks, struct ss_visit visit)
{
    visit.block >>= stacks->page_shift;
    ss_recent_add(&stacks->pages, visit);
}

static void forget(struct ss_stacks *stacks, uint32_t id)
{
    struct ss_visit *last = &stacks->lines[id].last;
    if (last->tick > stacks->listed_tick)
        ss_stacks_note_page(stacks, *last);
    last->block = SS_NO_LINE;
    last->pc = stacks->spare_id;
    stacks->spare_id = id;
}

static inline void fetch_stack(const struct ss_stacks *stacks, unsigned level, uint64_t block)
{
    const uint64_t *stack = stack_of(stacks, level, block);
    __builtin_prefetch(stack);
    __builtin_prefetch(stack + stacks->levels[level].ways - 1);
}

static inline void arrive(struct ss_stacks *stacks, unsigned level, uint64_t entry)
{
    if (level == stacks->n_levels) {
        forget(stacks, (uint32_t)entry);
        return;
    }
    stacks->levels[level].arriving = entry;
    fetch_stack(stacks, level, entry >> TAG_SHIFT);
}

/* Puts each waiting entry on its stack. What falls off then waits at the next level. */
static void admit_arrivals(struct ss_stacks *stacks)
{
    for (unsigned level = stacks->n_levels - 1; level > stacks->first_level; level--) {
        struct ss_stack_level *own = &stacks->levels[level];
        if (!own->arriving)
            continue;
        uint64_t *stack = stack_of(stacks, level, own->arriving >> TAG_SHIFT);
        uint64_t fallen = stack[own->ways - 1];
        memmove(stack + 1, stack, (own->ways - 1) * sizeof *stack);
        *stack = own->arriving;
        own->arriving = 0;
        if (fallen)
            arrive(stacks, level + 1, fallen);
    }
}

/* Adds the newer lines below the first level, for a line that lay at `depth` of `level`. An
 * arrival that is bound for another stack adds only to levels that have evicted the line. */
static void count_below(const struct ss_stacks *stacks, uint64_t block, unsigned level,
                        unsigned depth, union ss_depths *total)
{
    for (unsigned i = stacks->first_level + 1; i <= level; i++) {
        const uint64_t *stack = stack_of(stacks, i, block);
        unsigned count = i < level ? stacks->levels[i].ways : depth;
        union ss_depths depths = {0};
        if (stacks->levels[i].arriving)
            count_newer(stacks, stacks->levels[i].arriving, block, &depths);
        for (unsigned n = 0; n < count && stack[n]; n++)
            count_newer(stacks, stack[n], block, &depths);
        total->halves[0] += depths.halves[0];
        total->halves[1] += depths.halves[1];
        for (unsigned lane = 0; lane < SS_DEPTH_LANES; lane++)
            total->at[lane] = SS_MIN(total->at[lane], (uint8_t)SS_MTR_MAX_WAYS);
    }
}

/* Takes the line out of one level, if it is there, and returns its entry or 0. */
static inline uint64_t take_out(struct ss_stacks *stacks, unsigned level, uint64_t block,
                                unsigned *depth)
{
    struct ss_stack_level *own = &stacks->levels[level];
    uint64_t entry = own->arriving, *stack = stack_of(stacks, level, block);
    *depth = 0;
    if (is_entry_of(stacks, entry, block)) {
        own->arriving = 0;
        return entry;
    }
#pragma GCC unroll 4
    for (unsigned n = 0, ways = own->ways; n < ways; n++) {
        entry = stack[n];
        if (__builtin_expect(is_entry_of(stacks, entry, block), 0)) {
            memmove(stack + n, stack + n + 1, (ways - 1 - n) * sizeof *stack);
            stack[ways - 1] = 0;
            *depth = n;
            return entry;
        }
    }
    return 0;
}

/* The entry of a line that was not in its first stack, off which `fallen` has made room for it. */
static __attribute__((noinline)) uint64_t bring_up(struct ss_stacks *stacks, uint64_t block,
                                                   bool written, uint64_t fallen,
                                                   union ss_depths *depths)
{
    for (unsigned level = stacks->first_level + NEAR_LEVELS; level < stacks->n_levels; level++)
        fetch_stack(stacks, level, block);
    admit_arrivals(stacks);

    uint64_t entry = 0;
    for (unsigned level = stacks->first_level + 1; !entry && level < stacks->n_levels; level++) {
        unsigned depth;
        entry = take_out(stacks, level, block, &depth);
        bool ever_written =
            entry && stacks->lines[(uint32_t)entry].sunk.at[stacks->n_levels - 1] != SS_EVICTED;
        if (ever_written && !written)
            count_below(stacks, block, level, depth, depths);
    }
    entry = entry ? entry : new_entry(stacks, block);
    if (fallen)
        arrive(stacks, stacks->first_level + 1, fallen);
    return entry;
}

void ss_stacks_visit(struct ss_stacks *stacks, const struct ss_visit *visit, bool written)
{
    const uint64_t block = visit->block;
    uint64_t *top = stack_of(stacks, stacks->first_level, block), *below = top + 1;
    uint64_t *end = top + stacks->levels[stacks->first_level].ways, entry = *top;
    union ss_depths depths = {0};
    while (!is_entry_of(stacks, entry, block)) {
        if (entry)
            count_newer(stacks, entry, block, &depths);
        if (below == end) {
            union ss_depths deeper = depths;
            entry = bring_up(stacks, block, written, entry, &deeper);
            depths = deeper;
            break;
        }
        uint64_t next = *below;
        *below++ = entry;
        entry = next;
    }
    *top = entry;

    struct ss_stack_line *line = &stacks->lines[(uint32_t)entry];
    if (line->last.tick <= stacks->listed_tick) {
        SS_RESERVE(stacks->fresh_ids, stacks->fresh_room, stacks->n_fresh + 1);
        stacks->fresh_ids[stacks->n_fresh++] = (uint32_t)entry;
    }
    line->last = *visit;
    const union ss_depths found = depths;
    const uint8_t kept = written ? 0 : UINT8_MAX;
    for (unsigned lane = 0; lane < SS_DEPTH_LANES; lane++)
        line->sunk.at[lane] = SS_MAX(line->sunk.at[lane], found.at[lane]) & kept;
}

static uint8_t stored_depth(const struct ss_stamps *list, const struct ss_stamp *stamp,
                            unsigned level)
{
    if (level < stamp->clean_below)
        return SS_EVICTED;
    unsigned index = level - stamp->clean_below;
    return index < stamp->n_depths ? list->depths.data[stamp->first_depth + index] : 0;
}

void ss_stacks_load(struct ss_stacks *stacks, const struct ss_stamps *list, unsigned known_level)
{
    stacks->listed_ids = SS_NEW(uint32_t, list->count);
    stacks->listed_tick = list->count;
    for (size_t i = 0; i < list->count; i++) {
        const struct ss_stamp *stamp = &list->items[i];
        unsigned level = stacks->first_level;
        while (level < stacks->n_levels &&
               stack_of(stacks, level, stamp->block)[stacks->levels[level].ways - 1])
            level++;
        if (level == stacks->n_levels)
            continue;
        uint64_t *entry = stack_of(stacks, level, stamp->block);
        while (*entry)
            entry++;
        *entry = new_entry(stacks, stamp->block);

        struct ss_stack_line *line = &stacks->lines[(uint32_t)*entry];
        line->last = (struct ss_visit){stamp->block, list->count - i, stamp->time, stamp->pc};
        for (level = 0; level < stacks->n_levels; level++)
            line->sunk.at[level] = stored_depth(list, stamp, SS_MAX(level, known_level));
        stacks->listed_ids[stacks->n_listed++] = (uint32_t)*entry;
    }
}

void ss_stacks_clear(struct ss_stacks *stacks)
{
    for (unsigned i = 0; i < stacks->n_levels; i++)
        free(stacks->levels[i].entries);
    free(stacks->lines);
    free(stacks->listed_ids);
    free(stacks->fresh_ids);
    ss_recent_clear(&stacks->pages);
}

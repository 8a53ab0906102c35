#include "warm/mtr_stacks.h"

#include <string.h>

_Static_assert(sizeof(struct ss_stack_line) == 64, "a visit loads one line of the host's cache");
_Static_assert((int)SS_MTR_MAX_LEVELS <= (int)SS_DEPTH_LANES, "every level has a lane");
_Static_assert(2 * SS_MTR_MAX_WAYS <= UINT8_MAX, "a depth has room for one more stack");

enum { FIRST_ROOM = 1024, TAG_SHIFT = 32 };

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
            stacks->meetings[same_bits][i] = 1;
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

static inline const ss_depths *meeting(const struct ss_stacks *stacks, uint64_t entry,
                                       uint64_t block)
{
    uint64_t differences = (entry >> TAG_SHIFT ^ block) | UINT64_C(1) << SS_DEPTH_LANES;
    return &stacks->meetings[__builtin_ctzll(differences)];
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
    stacks->lines[id].sunk = (ss_depths){0} + SS_EVICTED;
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

/* Puts an entry on top of its stack at `level`, and whatever falls off on the next level's. */
static void push(struct ss_stacks *stacks, unsigned level, uint64_t entry)
{
    for (; entry && level < stacks->n_levels; level++) {
        uint64_t *stack = stack_of(stacks, level, entry >> TAG_SHIFT);
        unsigned last = stacks->levels[level].ways - 1;
        uint64_t fallen = stack[last];
        memmove(stack + 1, stack, last * sizeof *stack);
        *stack = entry;
        entry = fallen;
    }
    if (entry)
        forget(stacks, (uint32_t)entry);
}

/* Adds to `total` the newer lines below the first level, for a line at `depth` of `level`. */
static void count_newer(const struct ss_stacks *stacks, uint64_t block, unsigned level,
                        unsigned depth, ss_depths *total)
{
    ss_depths depths = *total;
    for (unsigned i = stacks->first_level + 1; i <= level; i++) {
        const uint64_t *stack = stack_of(stacks, i, block);
        unsigned count = i < level ? stacks->levels[i].ways : depth;
        for (unsigned n = 0; n < count && stack[n]; n++)
            depths += *meeting(stacks, stack[n], block);
        for (unsigned lane = 0; lane < SS_DEPTH_LANES; lane++)
            depths[lane] = SS_MIN(depths[lane], SS_MTR_MAX_WAYS);
    }
    *total = depths;
}

/* Takes the line out of whichever stack below the first holds it. Returns its entry, or 0. */
static uint64_t take_from_below(struct ss_stacks *stacks, uint64_t block, bool written,
                                ss_depths *depths)
{
    for (unsigned level = stacks->first_level + 1; level < stacks->n_levels; level++) {
        uint64_t *stack = stack_of(stacks, level, block);
        unsigned ways = stacks->levels[level].ways;
        for (unsigned depth = 0; depth < ways; depth++) {
            uint64_t entry = stack[depth];
            if (__builtin_expect(!is_entry_of(stacks, entry, block), 1))
                continue;
            bool ever_written =
                stacks->lines[(uint32_t)entry].sunk[stacks->n_levels - 1] != SS_EVICTED;
            if (ever_written && !written)
                count_newer(stacks, block, level, depth, depths);
            memmove(stack + depth, stack + depth + 1, (ways - 1 - depth) * sizeof *stack);
            stack[ways - 1] = 0;
            return entry;
        }
    }
    return 0;
}

/* For a line that was not in its first stack. The search has shifted that stack down by one, so
 * that `fallen` has left it and its top is free. */
static __attribute__((noinline)) uint64_t bring_up(struct ss_stacks *stacks, uint64_t block,
                                                   bool written, uint64_t fallen, ss_depths *depths)
{
    uint64_t entry = take_from_below(stacks, block, written, depths);
    entry = entry ? entry : new_entry(stacks, block);
    push(stacks, stacks->first_level + 1, fallen);
    return entry;
}

void ss_stacks_visit(struct ss_stacks *stacks, const struct ss_visit *visit, bool written)
{
    const uint64_t block = visit->block;
    uint64_t *top = stack_of(stacks, stacks->first_level, block), *below = top + 1;
    uint64_t *end = top + stacks->levels[stacks->first_level].ways, entry = *top;
    ss_depths depths = {0};
    while (!is_entry_of(stacks, entry, block)) {
        if (entry)
            depths += *meeting(stacks, entry, block);
        if (below == end) {
            ss_depths deeper = depths;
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
    ss_depths sunk = line->sunk;
    uint8_t kept = written ? 0 : UINT8_MAX;
    for (unsigned i = 0; i < SS_DEPTH_LANES; i++)
        line->sunk[i] = SS_MAX(sunk[i], depths[i]) & kept;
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
            line->sunk[level] = stored_depth(list, stamp, SS_MAX(level, known_level));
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

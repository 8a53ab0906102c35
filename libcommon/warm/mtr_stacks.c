#include "warm/mtr_stacks.h"

#include <string.h>

_Static_assert(sizeof(struct ss_stack_line) == 64, "a visit loads one line of the host's cache");
_Static_assert((int)SS_MTR_MAX_LEVELS <= (int)SS_DEPTH_LANES, "every level has a lane");
_Static_assert(2 * SS_MTR_MAX_WAYS < UINT8_MAX, "a depth has room for one more stack");

enum { FIRST_ROOM = 1024, TAG_SHIFT = 32, LOG_LEVELS_UP = 5 };
enum { FEW_LINES = 1 << 14 }; /* which stay in the host's cache */

/* A line that is likely to be in a log, and where its id may be. */
struct ss_far_line {
    uint64_t block;
    const uint32_t *id;
};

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
        for (unsigned same_bits = i; same_bits <= SS_DEPTH_LANES; same_bits++)
            stacks->meetings[same_bits].at[i] = 1;
    }
    unsigned last_level = stacks->n_levels - 1;
    stacks->full_level = last_level - ss_log2(limits->ways);
    stacks->log_level = SS_MIN(stacks->first_level + LOG_LEVELS_UP, stacks->full_level);
    if (last_level > stacks->log_level + SS_LOG_TAG_BITS)
        stacks->log_level = last_level - SS_LOG_TAG_BITS;
    stacks->entries = ss_alloc_table(limits->ways * limits->min_sets, sizeof *stacks->entries);
    stacks->logs =
        ss_alloc_table(stacks->levels[stacks->log_level].set_mask + 1, sizeof *stacks->logs);
}

static inline uint64_t *stack_of(const struct ss_stacks *stacks, uint64_t block)
{
    const struct ss_stack_level *first = &stacks->levels[stacks->first_level];
    return stacks->entries + (block & first->set_mask) * first->ways;
}

static inline struct ss_line_log *log_of(const struct ss_stacks *stacks, uint64_t block)
{
    return &stacks->logs[block & stacks->levels[stacks->log_level].set_mask];
}

static inline uint16_t tag_of(const struct ss_stacks *stacks, uint64_t block)
{
    return (uint16_t)((uint32_t)block >> stacks->log_level & (SS_LOG_GAP - 1));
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

void ss_stacks_end_round(struct ss_stacks *stacks)
{
    while (stacks->n_dropped) {
        uint32_t id = stacks->dropped_ids[--stacks->n_dropped];
        struct ss_visit *last = &stacks->lines[id].last;
        if (last->tick > stacks->listed_tick)
            ss_stacks_note_page(stacks, *last);
        last->block = SS_NO_LINE;
        last->pc = stacks->spare_id;
        stacks->spare_id = id;
    }
}

/* Drops the lines that later ones in the log have pushed out of every cache. */
static void drop_evicted(struct ss_stacks *stacks, struct ss_line_log *log)
{
    /* The count for the lines that share n low bits is at 2^n plus those bits. */
    uint8_t *filled = SS_NEW(uint8_t, (size_t)1 << (stacks->n_levels - stacks->log_level));
    SS_RESERVE(stacks->dropped_ids, stacks->dropped_room, stacks->n_dropped + log->count);
    for (uint32_t at = log->count; at--;) {
        if (log->tags[at] == SS_LOG_GAP)
            continue;
        bool held = false;
        for (unsigned level = stacks->full_level; level < stacks->n_levels; level++) {
            unsigned n_sets = 1U << (level - stacks->log_level);
            uint8_t *count = &filled[n_sets + (log->tags[at] & (n_sets - 1))];
            bool fits = *count < stacks->levels[level].ways;
            *count += fits;
            held |= fits;
        }
        if (!held) {
            stacks->dropped_ids[stacks->n_dropped++] = log->ids[at];
            log->tags[at] = SS_LOG_GAP;
        }
    }
    free(filled);
}

static inline void log_entry(struct ss_stacks *stacks, uint64_t entry)
{
    struct ss_line_log *log = log_of(stacks, entry >> TAG_SHIFT);
    if (log->count == log->room) {
        bool has_more_than_a_cache = log->count >> (stacks->n_levels - 1 - stacks->log_level) > 1;
        if (has_more_than_a_cache)
            drop_evicted(stacks, log);
        ss_line_log_tidy(log);
    }
    log->tags[log->count] = tag_of(stacks, entry >> TAG_SHIFT);
    log->ids[log->count++] = (uint32_t)entry;
}

/* The logged lines after `tick` that share the block's set at `level` and not at the next, which is
 * at most the logs' own; at least `enough` if more. */
static unsigned count_in_other_logs(const struct ss_stacks *stacks, uint64_t block, unsigned level,
                                    uint64_t tick, unsigned enough)
{
    const uint64_t n_logs = UINT64_C(1) << stacks->log_level, step = UINT64_C(2) << level;
    unsigned count = 0;
    for (uint64_t set = (block ^ step / 2) & (step - 1); set < n_logs; set += step) {
        const struct ss_line_log *log = &stacks->logs[set];
        for (uint32_t at = log->count; at-- && count < enough;) {
            if (log->tags[at] == SS_LOG_GAP)
                continue;
            if (stacks->lines[log->ids[at]].last.tick < tick)
                break;
            count++;
        }
    }
    return count;
}

/* Adds the logged lines that are newer than `line`, which are those from `start` on in its own log.
 * Once it has sunk out of a cache of the most ways, it has out of all with fewer sets. */
static void count_logged(const struct ss_stacks *stacks, const struct ss_stack_line *line,
                         uint32_t start, union ss_depths *depths)
{
    const uint64_t block = line->last.block;
    const struct ss_line_log *log = log_of(stacks, block);
    const unsigned ways = stacks->levels[0].ways;
    unsigned level = stacks->n_levels, count = 0;
    while (level-- && line->sunk.at[level] < ways) {
        unsigned enough = ways - SS_MIN(ways, depths->at[level]);
        if (level >= stacks->log_level)
            count = ss_line_log_count(log, tag_of(stacks, block), level - stacks->log_level, start,
                                      enough);
        else if (count < enough)
            count += count_in_other_logs(stacks, block, level, line->last.tick, enough - count);
        if (count >= enough)
            break;
        depths->at[level] += (uint8_t)count;
    }
    memset(depths->at, SS_EVICTED, level + 1);
}

/* The entry of a line that was not in its stack, off which `fallen` has made room for it. */
static __attribute__((noinline)) uint64_t bring_up(struct ss_stacks *stacks, uint64_t block,
                                                   bool written, uint64_t fallen,
                                                   union ss_depths *depths)
{
    struct ss_line_log *log = log_of(stacks, block);
    uint32_t end = log->count;
    while ((end = ss_line_log_find(log, tag_of(stacks, block), end)) &&
           stacks->lines[log->ids[end - 1]].last.block != block)
        end--;

    uint64_t entry = end ? block << TAG_SHIFT | log->ids[end - 1] : new_entry(stacks, block);
    if (end && !written)
        count_logged(stacks, &stacks->lines[(uint32_t)entry], end, depths);
    if (end)
        log->tags[end - 1] = SS_LOG_GAP;
    if (fallen)
        log_entry(stacks, fallen);
    return entry;
}

/* Puts the line on top of its stack, and returns its id. `depths` is where it lay. */
static inline uint32_t raise_line(struct ss_stacks *stacks, uint64_t *top, unsigned ways,
                                  uint64_t block, bool written, union ss_depths *depths)
{
    uint64_t *below = top + 1, entry = *top;
    while (!is_entry_of(stacks, entry, block)) {
        if (entry)
            count_newer(stacks, entry, block, depths);
        if (below == top + ways) {
            union ss_depths deeper = *depths;
            entry = bring_up(stacks, block, written, entry, &deeper);
            *depths = deeper;
            break;
        }
        uint64_t next = *below;
        *below++ = entry;
        entry = next;
    }
    *top = entry;
    return (uint32_t)entry;
}

/* Finding a logged line misses the host's cache three times in a row: for tags, id and line. So
 * each is first fetched for a whole round, where the misses overlap. This changes no result. */
static void fetch_far_lines(struct ss_stacks *stacks, const struct ss_line_touch *touches,
                            size_t n_touches)
{
    enum { TAGS_AT_ONCE = 32, FETCHED_TAGS = 8 * TAGS_AT_ONCE };
    static const uint32_t no_id;
    SS_RESERVE(stacks->far_lines, stacks->far_room, n_touches);
    struct ss_far_line *first = stacks->far_lines, *end = first;
    for (size_t i = 0; i < n_touches; i++) {
        uint64_t block = end->block = touches[i].block;
        uint16_t *seen = &stacks->lately_seen[block % SS_LATELY_SEEN];
        end += *seen != (uint16_t)(block / SS_LATELY_SEEN);
        *seen = (uint16_t)(block / SS_LATELY_SEEN);
    }
    for (const struct ss_far_line *far = first; far < end; far++) {
        const struct ss_line_log *log = log_of(stacks, far->block);
        for (size_t back = 0; back < SS_MIN(log->count, FETCHED_TAGS); back += TAGS_AT_ONCE)
            __builtin_prefetch(log->tags + log->count - back);
    }
    for (struct ss_far_line *far = first; far < end; far++) {
        const struct ss_line_log *log = log_of(stacks, far->block);
        uint32_t found = ss_line_log_find(log, tag_of(stacks, far->block), log->count);
        far->id = found ? &log->ids[found - 1] : &no_id;
        __builtin_prefetch(far->id);
    }
    for (const struct ss_far_line *far = first; far < end; far++)
        __builtin_prefetch(&stacks->lines[*far->id]);
}

void ss_stacks_touch(struct ss_stacks *stacks, const struct ss_line_touch *touches, size_t count,
                     uint64_t first_tick)
{
    if (count > 1 && stacks->n_lines > FEW_LINES)
        fetch_far_lines(stacks, touches, count);
    SS_RESERVE(stacks->touched_ids, stacks->touched_room, count);
    SS_RESERVE(stacks->fresh_ids, stacks->fresh_room, stacks->n_fresh + count);
    const struct ss_stack_level first = stacks->levels[stacks->first_level];
    const uint64_t listed_tick = stacks->listed_tick;
    uint64_t *entries = stacks->entries;
    uint32_t *touched = stacks->touched_ids, *fresh = stacks->fresh_ids + stacks->n_fresh;
    for (const struct ss_line_touch *touch = touches; touch < touches + count; touch++) {
        const uint64_t block = touch->block, mark = touch->mark;
        if (block == SS_NO_LINE)
            continue;
        union ss_depths found = {0};
        uint32_t id = raise_line(stacks, entries + (block & first.set_mask) * first.ways,
                                 first.ways, block, mark & 1, &found);
        struct ss_stack_line *line = &stacks->lines[id];
        *touched = *fresh = id;
        touched += line->last.tick < first_tick;
        fresh += line->last.tick <= listed_tick;
        line->last.block = block;
        line->last.tick = first_tick + (mark >> 1);
        const uint8_t kept = (uint8_t)((mark & 1) - 1);
        for (unsigned lane = 0; lane < SS_DEPTH_LANES; lane++)
            line->sunk.at[lane] = SS_MAX(line->sunk.at[lane], found.at[lane]) & kept;
    }
    stacks->n_touched = (size_t)(touched - stacks->touched_ids);
    stacks->n_fresh = (size_t)(fresh - stacks->fresh_ids);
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
    uint64_t *fallen = SS_NEW(uint64_t, list->count);
    const unsigned ways = stacks->levels[stacks->first_level].ways;
    size_t n_fallen = 0;
    for (size_t i = 0; i < list->count; i++) {
        const struct ss_stamp *stamp = &list->items[i];
        uint64_t *entry = stack_of(stacks, stamp->block);
        if (entry[ways - 1])
            entry = &fallen[n_fallen++];
        while (*entry)
            entry++;
        *entry = new_entry(stacks, stamp->block);

        struct ss_stack_line *line = &stacks->lines[(uint32_t)*entry];
        line->last = (struct ss_visit){stamp->block, list->count - i, stamp->time, stamp->pc};
        for (unsigned level = 0; level < stacks->n_levels; level++)
            line->sunk.at[level] = stored_depth(list, stamp, SS_MAX(level, known_level));
        stacks->listed_ids[stacks->n_listed++] = (uint32_t)*entry;
    }
    while (n_fallen)
        log_entry(stacks, fallen[--n_fallen]);
    ss_stacks_end_round(stacks);
    free(fallen);
}

void ss_stacks_clear(struct ss_stacks *stacks)
{
    for (size_t set = 0; set < (size_t)1 << stacks->log_level; set++)
        ss_line_log_clear(&stacks->logs[set]);
    free(stacks->logs);
    free(stacks->entries);
    free(stacks->lines);
    free(stacks->listed_ids);
    free(stacks->fresh_ids);
    free(stacks->far_lines);
    free(stacks->touched_ids);
    free(stacks->dropped_ids);
    ss_recent_clear(&stacks->pages);
}

#include "warm/monitor.h"

#include "uarch/cache.h"
#include "uarch/decode.h"

#include <string.h>

struct level {
    struct ss_cache cache; /* a way's value is its stamp plus 1, or 0 if it was never used */
    struct level *below;
    /* For each recent span, how many of its accesses overwrote a stamp that was so many spans old.
     * The last column is for anything older than the method looks back. NULL if not needed. */
    uint32_t *ages, *ages_now;
    /* The values from before the unit that it overwrote: one for each way at most. */
    uint64_t *overwritten;
    size_t n_overwritten, overwritten_room;
};

struct ss_monitor {
    const struct ss_warm_method *method;
    struct ss_decoder decoder;
    struct level levels[SS_LEVEL_COUNT];
    uint64_t now_value, span;
    uint64_t max_spans, n_rows;
    bool in_unit;
    uint64_t unit_start;
};

static uint64_t n_columns(const struct ss_monitor *monitor)
{
    return monitor->max_spans + 2;
}

static uint32_t *ages_in(const struct ss_monitor *monitor, const struct level *level, uint64_t span)
{
    return level->ages + span % monitor->n_rows * n_columns(monitor);
}

struct ss_monitor *ss_monitor_new(const struct ss_config *config,
                                  const struct ss_warm_method *method,
                                  const struct ss_stream *stream, bool keeps_curve)
{
    struct ss_monitor *monitor = SS_NEW(struct ss_monitor, 1);
    monitor->method = method;
    monitor->max_spans = method->max_insns / method->span_insns;
    uint64_t rows = keeps_curve ? monitor->max_spans : 0;
    for (int id = 0; id < SS_CACHE_COUNT; id++)
        rows = SS_MAX(rows, SS_MIN(method->rules[id].spans, monitor->max_spans));
    monitor->n_rows = rows + 1;
    ss_decoder_follow(&monitor->decoder, config, stream);

    for (enum ss_level id = 0; id < SS_LEVEL_COUNT; id++) {
        const struct ss_level_config *settings = &config->levels[id];
        struct level *level = &monitor->levels[id];
        enum ss_level below = ss_level_below(id);
        level->cache = ss_cache_new(settings->sets, settings->ways, settings->block_bytes);
        if (below != SS_LEVEL_COUNT && config->levels[below].entries)
            level->below = &monitor->levels[below];
        if (method->kind == SS_WARM_SMA && (int)id < SS_CACHE_COUNT && settings->entries)
            level->ages = SS_NEW(uint32_t, monitor->n_rows * n_columns(monitor));
    }
    return monitor;
}

void ss_monitor_free(struct ss_monitor *monitor)
{
    if (!monitor)
        return;
    for (size_t id = 0; id < SS_LEVEL_COUNT; id++) {
        ss_cache_clear(&monitor->levels[id].cache);
        free(monitor->levels[id].ages);
        free(monitor->levels[id].overwritten);
    }
    ss_decoder_clear(&monitor->decoder);
    free(monitor);
}

void ss_monitor_cut(struct ss_monitor *monitor, uint64_t position)
{
    monitor->now_value = position + 1;
    if (position % monitor->method->span_insns)
        return;
    monitor->span = position / monitor->method->span_insns;
    for (struct level *level = monitor->levels; level < monitor->levels + SS_CACHE_COUNT; level++) {
        if (level->ages) {
            level->ages_now = ages_in(monitor, level, monitor->span);
            memset(level->ages_now, 0, n_columns(monitor) * sizeof *level->ages);
        }
    }
}

static void note_overwritten(const struct ss_monitor *monitor, struct level *level, uint64_t value)
{
    if (level->ages) {
        uint64_t age =
            value ? monitor->span - (value - 1) / monitor->method->span_insns : UINT64_MAX;
        level->ages_now[SS_MIN(age, monitor->max_spans + 1)]++;
    }
    if (monitor->in_unit && value <= monitor->unit_start) {
        SS_RESERVE(level->overwritten, level->overwritten_room, level->n_overwritten + 1);
        level->overwritten[level->n_overwritten++] = value;
    }
}

/* A block that was already used since the last cut can change nothing further down: there it has
 * that stamp too, or else so has its whole set. */
static inline void stamp(const struct ss_monitor *monitor, struct level *level, uint64_t address)
{
    for (; level; level = level->below) {
        struct ss_way before, *way = ss_cache_touch(&level->cache, address, &before);
        way->value = monitor->now_value;
        if (before.value != monitor->now_value)
            note_overwritten(monitor, level, before.value);
        else if (before.tag == way->tag)
            return;
    }
}

void ss_monitor_add(struct ss_monitor *monitor, const struct ss_batch *batch)
{
    const uint64_t *addresses = batch->addresses;
    for (size_t i = 0; i < batch->n_blocks; i++) {
        struct ss_decoded_block decoded =
            ss_decode(&monitor->decoder, batch->code, batch->blocks[i]);
        const struct ss_touch *touch = monitor->decoder.touches + decoded.first_touch;
        for (const struct ss_touch *end = touch + decoded.n_touches; touch < end; touch++) {
            bool is_fetch = touch->kind == SS_TOUCH_FETCH;
            uint64_t address = is_fetch ? touch->pc : *addresses++;
            struct level *l1 = &monitor->levels[is_fetch ? SS_L1I : SS_L1D];
            uint64_t n_lines = ss_lines_touched(address, touch->size_bytes, l1->cache.block_shift);
            for (n_lines = address || is_fetch ? n_lines : 0; n_lines; n_lines--) {
                stamp(monitor, &monitor->levels[is_fetch ? SS_ITLB : SS_DTLB], address);
                stamp(monitor, l1, address);
                address += l1->cache.offset_mask + 1;
            }
        }
    }
}

uint64_t ss_monitor_curve(const struct ss_monitor *monitor, enum ss_level level,
                          uint64_t first_span, uint64_t span)
{
    const uint32_t *ages = ages_in(monitor, &monitor->levels[level], span);
    uint64_t count = 0;
    for (uint64_t age = span - first_span + 1; age < n_columns(monitor); age++)
        count += ages[age];
    return count;
}

/* How many spans back a start must be to leave the cache no cold block; UINT64_MAX for none. */
static uint64_t spans_to_fill(const struct ss_monitor *monitor, const struct ss_cache *cache)
{
    uint64_t oldest = UINT64_MAX;
    for (uint64_t set = 1; set <= cache->n_sets; set++)
        oldest = SS_MIN(oldest, cache->ways[set * cache->n_ways - 1].value);
    return oldest ? monitor->span - (oldest - 1) / monitor->method->span_insns : UINT64_MAX;
}

/* The same to bring the cold accesses of the last spans under the rule, up to `limit` spans. */
static uint64_t spans_to_settle(const struct ss_monitor *monitor, enum ss_level id, uint64_t limit)
{
    struct ss_sma_rule rule = monitor->method->rules[id];
    if (rule.spans > limit)
        return UINT64_MAX;
    uint64_t first = monitor->span - rule.spans, count = 0;
    for (uint64_t span = first; span < monitor->span; span++)
        count += ss_monitor_curve(monitor, id, first, span);
    for (uint64_t back = rule.spans;; back++) {
        if ((double)count < rule.cold_accesses * (double)rule.spans)
            return back;
        if (back == limit)
            return UINT64_MAX;
        /* One span further back covers the stamps of that span. */
        for (uint64_t span = first; span < monitor->span; span++)
            count -= ages_in(monitor, &monitor->levels[id], span)[span + back + 1 - monitor->span];
    }
}

bool ss_monitor_latest_start(const struct ss_monitor *monitor, uint64_t *start)
{
    uint64_t limit = SS_MIN(monitor->span, monitor->max_spans), back = 0;
    for (int id = 0; id < SS_CACHE_COUNT; id++) {
        if (!monitor->levels[id].ages)
            continue;
        uint64_t to_fill = spans_to_fill(monitor, &monitor->levels[id].cache);
        uint64_t to_settle = spans_to_settle(monitor, id, SS_MIN(limit, to_fill));
        back = SS_MAX(back, SS_MIN(to_fill, to_settle));
    }
    *start = (monitor->span - SS_MIN(back, limit)) * monitor->method->span_insns;
    return back <= limit || !*start;
}

void ss_monitor_begin_unit(struct ss_monitor *monitor)
{
    monitor->in_unit = true;
    monitor->unit_start = monitor->now_value - 1;
}

void ss_monitor_end_unit(struct ss_monitor *monitor, uint64_t start,
                         uint64_t cold_accesses[SS_LEVEL_COUNT])
{
    for (size_t id = 0; id < SS_LEVEL_COUNT; id++) {
        struct level *level = &monitor->levels[id];
        cold_accesses[id] = 0;
        for (size_t i = 0; start && i < level->n_overwritten; i++)
            cold_accesses[id] += level->overwritten[i] <= start;
        level->n_overwritten = 0;
    }
    monitor->in_unit = false;
}

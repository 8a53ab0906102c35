#include "warm/mtr_limits.h"

#include "base/number.h"

#include <inttypes.h>

enum { MAX_TLB_ENTRIES = 1 << 24, MIN_LINE_BYTES = 4, MAX_PAGE_BYTES = 1 << 30 };
enum { MIN_CODE_LINES = 1 << 19 };

static uint64_t power_of_two_or(uint64_t value, uint64_t fallback)
{
    if (!value)
        return fallback;
    unsigned bits = ss_log2(value);
    return (value & (value - 1)) && bits < 63 ? UINT64_C(2) << bits : UINT64_C(1) << bits;
}

static void fill_in(struct ss_mtr_limits *limits)
{
    limits->cache_bytes = power_of_two_or(limits->cache_bytes, 32 << 20);
    limits->ways = power_of_two_or(limits->ways, 16);
    limits->min_sets = power_of_two_or(limits->min_sets, 64);
    limits->line_bytes = power_of_two_or(limits->line_bytes, 64);
    limits->page_bytes = power_of_two_or(limits->page_bytes, 4096);
    limits->tlb_entries = power_of_two_or(limits->tlb_entries, 1 << 16);
    limits->cpus = SS_MAX(limits->cpus, 1);
}

enum ss_status ss_mtr_limits_complete(struct ss_mtr_limits *limits, struct ss_error *err)
{
    fill_in(limits);
    if (limits->ways > SS_MTR_MAX_WAYS)
        return ss_fail(err, "a checkpoint serves caches of at most %d ways", SS_MTR_MAX_WAYS);
    if (limits->cpus > SS_MTR_MAX_CPUS)
        return ss_fail(err, "a checkpoint serves at most %d CPUs", SS_MTR_MAX_CPUS);
    if (limits->tlb_entries > MAX_TLB_ENTRIES)
        return ss_fail(err, "a checkpoint serves TLBs of at most %d entries", MAX_TLB_ENTRIES);
    if (limits->line_bytes < MIN_LINE_BYTES || limits->line_bytes > limits->page_bytes ||
        limits->page_bytes > MAX_PAGE_BYTES)
        return ss_fail(err, "a line must be from %d bytes to a page, and a page at most %s",
                       MIN_LINE_BYTES, ss_bytes_text(MAX_PAGE_BYTES).text);
    uint64_t n_lines = limits->cache_bytes / limits->line_bytes;
    if (n_lines < limits->ways || n_lines >> SS_MTR_MAX_LEVELS)
        return ss_fail(err, "the largest cache must hold from one set to %s of these lines",
                       ss_bytes_text(limits->line_bytes << (SS_MTR_MAX_LEVELS - 1)).text);
    limits->min_sets = SS_MIN(limits->min_sets, n_lines / limits->ways);
    return SS_OK;
}

void ss_mtr_limits_cover(struct ss_mtr_limits *limits, const struct ss_config *config)
{
    fill_in(limits);
    for (int i = 0; i < SS_LEVEL_COUNT; i++) {
        const struct ss_level_config *level = &config->levels[i];
        if (level->entries && i < SS_CACHE_COUNT) {
            limits->cache_bytes = SS_MAX(limits->cache_bytes, level->size_bytes);
            limits->ways = SS_MAX(limits->ways, level->ways);
            limits->line_bytes = SS_MIN(limits->line_bytes, level->block_bytes);
        } else if (level->entries) {
            limits->tlb_entries = SS_MAX(limits->tlb_entries, level->entries);
            limits->page_bytes = SS_MIN(limits->page_bytes, level->block_bytes);
        }
    }
    fill_in(limits);
}

/* As the options take it: 64, 4K, 32M. */
static void add_size_option(struct ss_buffer *text, const char *name, uint64_t bytes)
{
    static const char *const suffixes[] = {"", "K", "M", "G"};
    unsigned scale = SS_MIN(ss_log2(bytes) / 10, 3);
    ss_buffer_printf(text, " --%s %" PRIu64 "%s", name, bytes >> (10 * scale), suffixes[scale]);
}

enum ss_status ss_mtr_limits_check(const struct ss_mtr_limits *limits,
                                   const struct ss_config *config, struct ss_error *err)
{
    struct ss_mtr_limits needed = *limits;
    ss_mtr_limits_cover(&needed, config);
    if (ss_mtr_limits_include(limits, &needed))
        return SS_OK;
    if (ss_mtr_limits_complete(&needed, err) != SS_OK) {
        ss_error_prefix(err, "config %s can only be simulated from the workload itself",
                        config->name);
        return SS_FAILED;
    }

    struct ss_buffer options = {0};
    if (needed.cache_bytes != limits->cache_bytes)
        add_size_option(&options, "max-cache", needed.cache_bytes);
    if (needed.ways != limits->ways)
        ss_buffer_printf(&options, " --max-ways %" PRIu64, needed.ways);
    if (needed.line_bytes != limits->line_bytes)
        add_size_option(&options, "line-size", needed.line_bytes);
    if (needed.page_bytes != limits->page_bytes)
        add_size_option(&options, "page-size", needed.page_bytes);
    if (needed.tlb_entries != limits->tlb_entries)
        ss_buffer_printf(&options, " --max-tlb %" PRIu64, needed.tlb_entries);
    ss_error_set(err,
                 "config %s is past the checkpoint's limits (caches of %s and %" PRIu64
                 " ways, %" PRIu64 "-byte lines, %s pages, %" PRIu64
                 " TLB entries); take larger checkpoints with simckpt take%s",
                 config->name, ss_bytes_text(limits->cache_bytes).text, limits->ways,
                 limits->line_bytes, ss_bytes_text(limits->page_bytes).text, limits->tlb_entries,
                 ss_buffer_text(&options));
    ss_buffer_clear(&options);
    return SS_FAILED;
}

bool ss_mtr_limits_include(const struct ss_mtr_limits *limits, const struct ss_mtr_limits *wanted)
{
    return limits->cache_bytes >= wanted->cache_bytes && limits->ways >= wanted->ways &&
           limits->min_sets <= wanted->min_sets && limits->line_bytes <= wanted->line_bytes &&
           limits->page_bytes <= wanted->page_bytes && limits->tlb_entries >= wanted->tlb_entries &&
           (limits->cpus == wanted->cpus || wanted->cpus == 1);
}

unsigned ss_mtr_n_levels(const struct ss_mtr_limits *limits)
{
    return ss_log2(limits->cache_bytes / limits->line_bytes) + 1;
}

unsigned ss_mtr_level_ways(const struct ss_mtr_limits *limits, unsigned level)
{
    return (unsigned)SS_MIN(limits->ways, limits->cache_bytes / limits->line_bytes >> level);
}

uint64_t ss_mtr_max_code_lines(const struct ss_mtr_limits *limits)
{
    return SS_MAX(limits->cache_bytes / limits->line_bytes, MIN_CODE_LINES);
}

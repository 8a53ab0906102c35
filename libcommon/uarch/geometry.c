/* Whether a config's sizes fit together. */
#include "uarch/settings.h"

#include <inttypes.h>

/* Bounds the model's own memory, at 16 bytes a line. */
enum { MAX_LINES = 1 << 24 };

struct check {
    const struct ss_ini *ini;
    struct ss_error *err;
};

/* Of two settings that clash, the one to name: the later in the file. Either may be NULL. */
static const struct ss_setting *later(const struct ss_setting *a, const struct ss_setting *b)
{
    return !a || (b && b->line > a->line) ? b : a;
}

/* The defaults fit together, so a config that does not has set one of the keys involved. */
static const struct ss_setting *given(const struct check *check, const char *section,
                                      const char *key, const char *other_key)
{
    return later(ss_ini_find(check->ini, section, key),
                 other_key ? ss_ini_find(check->ini, section, other_key) : NULL);
}

static enum ss_status need_power_of_two(const struct check *check, const char *section,
                                        const char *key, uint64_t value)
{
    if (!(value & (value - 1)))
        return SS_OK;
    return ss_setting_fail(check->ini, given(check, section, key, NULL), check->err,
                           "give a power of two");
}

static enum ss_status shape_cache(const struct check *check, const char *section,
                                  struct ss_level_config *cache)
{
    SS_TRY(need_power_of_two(check, section, "line", cache->block_bytes));
    cache->entries = cache->size_bytes / cache->block_bytes;
    cache->sets = cache->entries / cache->ways;
    const struct ss_setting *size = given(check, section, "size", NULL);
    const struct ss_setting *shape = given(check, section, "ways", "line");
    if (cache->sets * cache->ways * cache->block_bytes != cache->size_bytes)
        return ss_setting_fail(check->ini, size && size->line ? size : later(shape, size),
                               check->err,
                               "%" PRIu64 " bytes are no whole number of sets of %" PRIu64
                               " ways and %" PRIu64 "-byte lines; change the size or the ways",
                               cache->size_bytes, cache->ways, cache->block_bytes);
    if (cache->entries > MAX_LINES)
        return ss_setting_fail(check->ini, size, check->err,
                               "more than %d lines; use a smaller size or longer lines", MAX_LINES);
    return SS_OK;
}

static enum ss_status need_whole_sets(const struct check *check, const struct ss_setting *setting,
                                      uint64_t entries, uint64_t ways)
{
    if (entries % ways == 0)
        return SS_OK;
    return ss_setting_fail(check->ini, setting, check->err,
                           "%" PRIu64 " entries are no whole number of sets of %" PRIu64
                           " ways; change either",
                           entries, ways);
}

static enum ss_status shape_tlb(const struct check *check, const char *section, uint64_t page_bytes,
                                struct ss_level_config *tlb)
{
    tlb->block_bytes = page_bytes;
    tlb->sets = tlb->entries / tlb->ways;
    tlb->size_bytes = tlb->entries * page_bytes;
    return need_whole_sets(check, given(check, section, "entries", "ways"), tlb->entries,
                           tlb->ways);
}

/* A miss fetches one line from the level below, so that line must hold all of it. */
static enum ss_status check_lines(const struct check *check, const struct ss_config *config,
                                  enum ss_level upper, enum ss_level lower)
{
    if (!config->levels[lower].entries ||
        config->levels[upper].block_bytes <= config->levels[lower].block_bytes)
        return SS_OK;
    return ss_setting_fail(check->ini,
                           later(given(check, ss_level_name(upper), "line", NULL),
                                 given(check, ss_level_name(lower), "line", NULL)),
                           check->err, "lines of %s must be at least as long as those of %s",
                           ss_level_name(lower), ss_level_name(upper));
}

/* Settings for a level that is not there are a mistake, unless the file itself removes it. */
static enum ss_status check_absent(const struct check *check, const char *section,
                                   const char *size_key)
{
    if (ss_ini_find(check->ini, section, size_key))
        return SS_OK;
    for (size_t i = 0; i < check->ini->count; i++) {
        const struct ss_setting *setting = &check->ini->settings[i];
        if (setting == ss_ini_find(check->ini, section, setting->key))
            return ss_setting_fail(check->ini, setting, check->err,
                                   "this config has no %s; give %s.%s too", section, section,
                                   size_key);
    }
    return SS_OK;
}

static enum ss_status check_levels(const struct check *check, struct ss_config *config)
{
    SS_TRY(need_power_of_two(check, "memory", "page", config->page_bytes));
    for (enum ss_level level = 0; level < SS_LEVEL_COUNT; level++) {
        const char *section = ss_level_name(level);
        struct ss_level_config *settings = &config->levels[level];
        bool is_cache = (int)level < SS_CACHE_COUNT;
        SS_TRY(is_cache ? shape_cache(check, section, settings)
                        : shape_tlb(check, section, config->page_bytes, settings));
        if (!settings->entries)
            SS_TRY(check_absent(check, section, is_cache ? "size" : "entries"));
    }
    if (config->levels[SS_L3].entries && !config->levels[SS_L2].entries)
        return ss_setting_fail(
            check->ini, later(given(check, "l2", "size", NULL), given(check, "l3", "size", NULL)),
            check->err, "an l3 needs an l2; for two levels, set l3.size = 0");
    SS_TRY(check_lines(check, config, SS_L1I, SS_L2));
    SS_TRY(check_lines(check, config, SS_L1D, SS_L2));
    return check_lines(check, config, SS_L2, SS_L3);
}

static enum ss_status check_predictor(const struct check *check,
                                      const struct ss_predictor_config *predictor)
{
    SS_TRY(need_power_of_two(check, "predictor", "entries", predictor->entries));
    SS_TRY(need_power_of_two(check, "predictor", "tage_entries", predictor->tage_entries));
    SS_TRY(need_power_of_two(check, "predictor", "indirect_entries", predictor->indirect_entries));
    if (predictor->tage_min_history > predictor->tage_max_history)
        return ss_setting_fail(check->ini,
                               given(check, "predictor", "tage_min_history", "tage_max_history"),
                               check->err, "tage_min_history must not exceed tage_max_history");
    return need_whole_sets(check, given(check, "predictor", "btb_entries", "btb_ways"),
                           predictor->btb_entries, predictor->btb_ways);
}

enum ss_status ss_config_complete(const struct ss_ini *ini, struct ss_config *config,
                                  struct ss_error *err)
{
    struct check check = {ini, err};
    SS_TRY(check_levels(&check, config));
    return check_predictor(&check, &config->predictor);
}

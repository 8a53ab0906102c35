#include "stats/measurements.h"

#include "base/random.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

static size_t index_of(struct ss_strings *names, const char *name)
{
    ptrdiff_t index = ss_strings_find(names, name);
    if (index >= 0)
        return (size_t)index;
    ss_strings_add(names, name);
    return names->count - 1;
}

size_t ss_measurements_config(struct ss_measurements *set, const char *name)
{
    if (!set->counters.count)
        ss_strings_split(&set->counters, "instructions cycles", " ");
    return index_of(&set->configs, name);
}

/* The row's key in the index, or the key that it would have. Pairs that collide take later keys. */
static uint64_t find_key(const struct ss_measurements *set, uint64_t unit, size_t config,
                         const struct ss_measurement **row)
{
    for (uint64_t key = ss_mix64(config) + unit;; key = ss_mix64(key)) {
        const uint64_t *index = ss_map_get((struct ss_map *)&set->index, key);
        *row = index ? &set->rows[*index] : NULL;
        if (!*row || ((*row)->unit == unit && (*row)->config == config))
            return key;
    }
}

const struct ss_measurement *ss_measurements_find(const struct ss_measurements *set, uint64_t unit,
                                                  size_t config)
{
    const struct ss_measurement *row;
    find_key(set, unit, config, &row);
    return row;
}

ptrdiff_t ss_measurements_counter(const struct ss_measurements *set, const char *name)
{
    return ss_strings_find(&set->counters, name);
}

double ss_measurement_counter(const struct ss_measurement *measurement, size_t counter)
{
    return counter < measurement->n_counters ? measurement->counters[counter] : NAN;
}

static enum ss_status check_values(uint64_t unit, const char *const *names, const double *values,
                                   size_t n_values, struct ss_error *err)
{
    static const char *const needed[] = {"instructions", "cycles"};
    for (size_t i = 0; i < n_values; i++)
        if (!(values[i] >= 0 && values[i] < 1e30))
            return ss_fail(err, "%s is %g in unit %" PRIu64 "; a count must be from 0 to 1e30",
                           names[i], values[i], unit);
    for (size_t need = 0; need < SS_LENGTH(needed); need++) {
        size_t i = 0;
        while (i < n_values && strcmp(names[i], needed[need]) != 0)
            i++;
        if (i == n_values || values[i] == 0)
            return ss_fail(err, "unit %" PRIu64 " has no %s; simulate it again, or remove it", unit,
                           needed[need]);
    }
    return SS_OK;
}

static enum ss_status check_same(const struct ss_measurements *set,
                                 const struct ss_measurement *old, const char *const *names,
                                 const double *values, size_t n_values, struct ss_error *err)
{
    for (size_t i = 0; i < n_values; i++) {
        double before = ss_measurement_counter(old, (size_t)ss_measurements_counter(set, names[i]));
        if (isnan(before) || before == values[i])
            continue;
        char *place = old->file ? ss_format("at %s:%" PRIu64, old->file, old->line) : NULL;
        ss_error_set(err,
                     "unit %" PRIu64 " is measured twice under %s, with %.15g %s here and %.15g %s"
                     "; keep one",
                     old->unit, set->configs.items[old->config], values[i], names[i], before,
                     place ? place : "before");
        free(place);
        return SS_FAILED;
    }
    return SS_OK;
}

enum ss_status ss_measurements_add(struct ss_measurements *set, uint64_t unit, const char *config,
                                   const char *const *names, const double *values, size_t n_values,
                                   struct ss_error *err)
{
    SS_TRY(check_values(unit, names, values, n_values, err));
    struct ss_measurement row = {.unit = unit, .config = ss_measurements_config(set, config)};
    const struct ss_measurement *old;
    uint64_t key = find_key(set, unit, row.config, &old);
    if (old)
        return check_same(set, old, names, values, n_values, err);

    for (size_t i = 0; i < n_values; i++)
        index_of(&set->counters, names[i]);
    row.n_counters = set->counters.count;
    row.counters = SS_NEW(double, row.n_counters);
    for (size_t i = 0; i < row.n_counters; i++)
        row.counters[i] = NAN;
    for (size_t i = 0; i < n_values; i++)
        row.counters[index_of(&set->counters, names[i])] = values[i];
    *ss_map_put(&set->index, key) = set->count;
    SS_RESERVE(set->rows, set->room, set->count + 1);
    set->rows[set->count++] = row;
    return SS_OK;
}

void ss_measurements_clear(struct ss_measurements *set)
{
    for (size_t i = 0; i < set->count; i++)
        free(set->rows[i].counters);
    free(set->rows);
    free(set->workload);
    ss_strings_clear(&set->configs);
    ss_strings_clear(&set->counters);
    ss_strings_clear(&set->files);
    ss_map_clear(&set->index);
    *set = (struct ss_measurements){0};
}

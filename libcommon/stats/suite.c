#include "stats/suite.h"

#include "base/hash.h"
#include "base/rows.h"
#include "stats/sample.h"

#include <math.h>
#include <string.h>
#include <strings.h>

struct ss_estimate ss_geometric_mean(const struct ss_estimate *rows, size_t count,
                                     double confidence)
{
    struct ss_estimate mean = {.notes = SS_NOTE_CENSUS};
    double logs = 0, variance = 0, squared_parts = 0;
    confidence = ss_confidence_or_default(confidence);
    for (size_t i = 0; i < count; i++) {
        const struct ss_estimate *row = &rows[i];
        /* An error that has its own t value in it keeps it, and so needs no more allowance. */
        double freedom = row->freedom > 0 ? row->freedom : INFINITY;
        double error = row->freedom > 0 ? row->standard_error / row->estimate
                                        : row->rel_error / ss_interval_reach(confidence, freedom);
        logs += log(row->estimate);
        variance += error * error;
        squared_parts += pow(error, 4) / freedom;
        mean.units += row->units;
        mean.notes &= row->notes | ~(unsigned)SS_NOTE_CENSUS;
        mean.notes |= row->notes & (SS_NOTE_INCOMPLETE | SS_NOTE_SKEWED | SS_NOTE_COLD);
    }
    mean.estimate = exp(logs / (double)count);
    mean.standard_error = mean.estimate * sqrt(variance) / (double)count;
    mean.freedom = squared_parts > 0 ? variance * variance / squared_parts : 1e7;
    ss_estimate_set_interval(&mean, confidence);
    mean.low = mean.estimate * exp(-mean.rel_error);
    mean.high = mean.estimate * exp(mean.rel_error);
    return mean;
}

static const char *const METRICS[] = {"cpi", "ipc", "speedup"};

/* One metric of one config, over the workloads. */
struct series {
    char *metric, *config;
    struct ss_estimate *rows;
    size_t count, room;
};

struct suite {
    struct series *series;
    size_t count, room;
    struct ss_map series_of, workloads, seen; /* by the hash of their names */
};

static uint64_t key_of(struct ss_hash hash)
{
    return strtoull(hash.text + 16, NULL, 16);
}

static const char *cell(const struct ss_rows *rows, const char *column)
{
    return ss_rows_text(rows, ss_rows_column(rows, column));
}

static enum ss_status read_estimate(const struct ss_rows *rows, struct ss_estimate *row,
                                    struct ss_error *err)
{
    *row = (struct ss_estimate){.rel_error = NAN};
    SS_TRY(ss_rows_real(rows, ss_rows_column(rows, "estimate"), &row->estimate, err));
    if (*cell(rows, "rel_error"))
        SS_TRY(ss_rows_real(rows, ss_rows_column(rows, "rel_error"), &row->rel_error, err));
    if (*cell(rows, "units"))
        SS_TRY(ss_rows_count(rows, ss_rows_column(rows, "units"), &row->units, err));
    if (row->estimate <= 0 || row->rel_error < 0)
        return ss_rows_fail(rows, err, "the estimate must be above 0, and rel_error 0 or more");
    for (unsigned note = 1; note <= SS_NOTE_COLD; note *= 2)
        row->notes |= strstr(cell(rows, "note"), ss_estimate_note_text(note).text) ? note : 0;
    return SS_OK;
}

static enum ss_status add_row(struct suite *suite, const struct ss_rows *rows, const char *metric,
                              struct ss_error *err)
{
    const char *workload = *cell(rows, "workload") ? cell(rows, "workload") : ss_rows_name(rows);
    const char *config = cell(rows, "config");
    struct ss_estimate row;
    SS_TRY(read_estimate(rows, &row, err));
    if ((*ss_map_put(&suite->seen,
                     key_of(ss_hash_format("%s\n%s\n%s", workload, metric, config))))++)
        return ss_rows_fail(rows, err,
                            "a second %s of %s for %s; give each workload once, in a file of its "
                            "own or under its name in a column 'workload'",
                            metric, config, workload);
    ss_map_put(&suite->workloads, key_of(ss_hash_format("%s", workload)));
    uint64_t *index =
        ss_map_put(&suite->series_of, key_of(ss_hash_format("%s\n%s", metric, config)));
    if (!*index) {
        SS_RESERVE(suite->series, suite->room, suite->count + 1);
        suite->series[suite->count] =
            (struct series){.metric = ss_strdup(metric), .config = ss_strdup(config)};
        *index = ++suite->count;
    }
    struct series *series = &suite->series[*index - 1];
    SS_RESERVE(series->rows, series->room, series->count + 1);
    series->rows[series->count++] = row;
    return SS_OK;
}

static enum ss_status read_file(struct suite *suite, const char *path, struct ss_error *err)
{
    static const char *const required[] = {"metric", "config", "estimate", "rel_error", NULL};
    struct ss_rows *rows;
    enum ss_status status;
    size_t before = suite->seen.count;
    SS_TRY(ss_rows_open(path, required, &rows, err));
    while ((status = ss_rows_next(rows, err)) == SS_OK)
        for (size_t i = 0; i < SS_LENGTH(METRICS); i++)
            if (strcasecmp(cell(rows, "metric"), METRICS[i]) == 0)
                SS_CHECK(add_row(suite, rows, METRICS[i], err));
    if (status == SS_END && suite->seen.count == before)
        status = ss_fail_at(err, ss_rows_name(rows), 0,
                            "no row for cpi, ipc or speedup; give tables that ratio-est printed");
done:
    ss_rows_close(rows);
    return ss_end_is_ok(status);
}

static void add_mean(const struct series *series, size_t n_workloads, double confidence,
                     struct ss_estimates *means)
{
    struct ss_estimate mean = ss_geometric_mean(series->rows, series->count, confidence);
    if (strcmp(series->metric, "speedup") == 0 && mean.low <= 1 && mean.high >= 1)
        mean.notes |= SS_NOTE_NO_DIFFERENCE;
    if (series->count < n_workloads) {
        mean.notes |= SS_NOTE_INCOMPLETE;
        ss_strings_addf(&means->warnings,
                        "%s of %s is known for only %zu of the %zu workloads, so its mean cannot "
                        "be compared with the others",
                        series->metric, series->config, series->count, n_workloads);
    }
    ss_estimates_add(means, series->metric, series->config, mean);
}

enum ss_status ss_suite_means(char *const *paths, double confidence, struct ss_estimates *means,
                              struct ss_error *err)
{
    struct suite suite = {0};
    enum ss_status status = SS_OK;
    for (; *paths; paths++)
        SS_CHECK(read_file(&suite, *paths, err));
    for (size_t m = 0; m < SS_LENGTH(METRICS); m++)
        for (size_t i = 0; i < suite.count; i++)
            if (strcmp(suite.series[i].metric, METRICS[m]) == 0)
                add_mean(&suite.series[i], suite.workloads.count, confidence, means);
done:
    for (size_t i = 0; i < suite.count; i++) {
        free(suite.series[i].metric);
        free(suite.series[i].config);
        free(suite.series[i].rows);
    }
    free(suite.series);
    ss_map_clear(&suite.series_of);
    ss_map_clear(&suite.workloads);
    ss_map_clear(&suite.seen);
    return status;
}

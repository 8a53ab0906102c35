#include "report/warnings.h"

#include "report/comparison.h"
#include "report/sheet.h"

#include <string.h>

#define OF_SUITE SIZE_MAX

enum { MOST_NAMES = 6 };

/* Takes over `text`. */
static void add(struct ss_report_warnings *warnings, size_t workload, char *text)
{
    struct ss_report_warning *warning = NULL;
    for (size_t i = 0; !warning && i < warnings->count; i++)
        warning = strcmp(warnings->items[i].text, text) == 0 ? &warnings->items[i] : NULL;
    if (warning) {
        free(text);
    } else {
        SS_RESERVE(warnings->items, warnings->room, warnings->count + 1);
        warning = &warnings->items[warnings->count++];
        warning->text = text;
    }
    size_t count = warning->n_workloads;
    if (workload == OF_SUITE || (count && warning->workloads[count - 1] == workload))
        return;
    SS_RESERVE(warning->workloads, warning->room, count + 1);
    warning->workloads[warning->n_workloads++] = workload;
}

/* "a, b and 12 more". Clears `names`. */
static char *listed(struct ss_strings *names)
{
    struct ss_buffer text = {0};
    size_t shown = names->count > MOST_NAMES ? MOST_NAMES - 1 : names->count;
    for (size_t i = 0; i < shown; i++)
        ss_buffer_printf(&text, "%s%s",
                         !i                     ? ""
                         : i + 1 < names->count ? ", "
                                                : " and ",
                         names->items[i]);
    if (shown < names->count)
        ss_buffer_printf(&text, " and %zu more", names->count - shown);
    ss_strings_clear(names);
    return (char *)text.data;
}

static void warn_of_gaps(const struct ss_report *report, struct ss_report_warnings *warnings,
                         size_t metric, size_t base)
{
    struct ss_comparison comparison = ss_compare(report, metric, base);
    struct ss_strings names = {0};
    for (size_t column = 0; column < comparison.n_configs; column++)
        if (comparison.n_known[column] < comparison.n_workloads)
            ss_strings_addf(&names, "%s (%zu)", ss_comparison_column_name(&comparison, column),
                            comparison.n_known[column]);
    char *list = listed(&names);
    if (list)
        add(warnings, OF_SUITE,
            ss_format("the mean %s%s is over only some of the %zu workloads for %s, and so cannot "
                      "be compared with another config's; run the missing ones, or pick workloads "
                      "with -w",
                      metric == SS_METRIC_CPI ? "CPI" : "speedup over ",
                      metric == SS_METRIC_CPI ? "" : report->configs.items[base],
                      comparison.n_workloads, list));
    free(list);
    ss_comparison_clear(&comparison);
}

static void warn_of_versions(const struct ss_report *report, struct ss_report_warnings *warnings)
{
    for (size_t config = 0; config < report->configs.count; config++) {
        size_t count = 0;
        for (size_t i = 0; i < report->n_versions; i++)
            count += report->versions[i].config == config;
        if (count > 1)
            add(warnings, OF_SUITE,
                ss_format("%s stands for %zu different designs here, since its settings or its "
                          "simulator changed between workloads; run them all again before quoting "
                          "its mean",
                          report->configs.items[config], count));
    }
}

static void warn_of_value(const struct ss_report *report, struct ss_report_warnings *warnings,
                          size_t workload, const struct ss_report_value *value)
{
    if (!value)
        return;
    /* The page sends the reader here for every mark, even one that its run did not warn of. */
    if (ss_is_doubtful(&value->number) && !report->workloads[workload].warnings.count)
        add(warnings, workload,
            ss_format(
                "some estimates are marked \"%s\", so the truth may lie further off than is shown",
                ss_estimate_note_text(value->number.notes & ~(unsigned)SS_NOTE_NO_DIFFERENCE)
                    .text));
    if (value->printed_confidence != report->confidence && value->number.standard_error > 0)
        add(warnings, workload,
            ss_format("the run printed intervals at %g%% confidence; to match the others, they are "
                      "shown at %g%%",
                      100 * value->printed_confidence, 100 * report->confidence));
}

static void warn_of_workload(const struct ss_report *report, struct ss_report_warnings *warnings,
                             size_t index)
{
    const struct ss_report_workload *workload = &report->workloads[index];
    for (size_t i = 0; i < workload->warnings.count; i++)
        add(warnings, index, ss_strdup(workload->warnings.items[i]));
    if (!workload->design)
        add(warnings, index,
            ss_strdup("no sample has been simulated; use simsample -w NAME -c CONFIG"));
    for (size_t config = 0; config < report->configs.count; config++)
        for (size_t metric = 0; metric < SS_FIRST_COUNTER; metric++)
            warn_of_value(report, warnings, index, ss_report_value(workload, config, metric));
}

struct ss_report_warnings ss_report_warnings(const struct ss_report *report)
{
    struct ss_report_warnings warnings = {0};
    warn_of_versions(report, &warnings);
    for (size_t base = 0; base < report->configs.count; base++)
        warn_of_gaps(report, &warnings, SS_METRIC_SPEEDUP, base);
    warn_of_gaps(report, &warnings, SS_METRIC_CPI, 0);
    for (size_t workload = 0; workload < report->n_workloads; workload++)
        warn_of_workload(report, &warnings, workload);
    return warnings;
}

void ss_report_warnings_clear(struct ss_report_warnings *warnings)
{
    for (size_t i = 0; i < warnings->count; i++) {
        free(warnings->items[i].text);
        free(warnings->items[i].workloads);
    }
    free(warnings->items);
    *warnings = (struct ss_report_warnings){0};
}

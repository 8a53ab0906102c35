/* What a reader should know before quoting a number, each said once. */
#ifndef SS_REPORT_WARNINGS_H
#define SS_REPORT_WARNINGS_H

#include "report/contents.h"

struct ss_report_warning {
    char *text;
    size_t *workloads; /* those that it holds for, as indices; none if it is about the suite */
    size_t n_workloads, room;
};

/* All zeros is empty. */
struct ss_report_warnings {
    struct ss_report_warning *items;
    size_t count, room;
};

/* The workloads' own, and what shows only when they stand side by side. Release with
 * ss_report_warnings_clear. */
struct ss_report_warnings ss_report_warnings(const struct ss_report *report);

void ss_report_warnings_clear(struct ss_report_warnings *warnings);

#endif

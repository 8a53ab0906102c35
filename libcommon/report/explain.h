/* Which counters go with the difference between a config and the base. */
#ifndef SS_REPORT_EXPLAIN_H
#define SS_REPORT_EXPLAIN_H

#include "report/contents.h"

enum { SS_MAX_CLUES = 4 };

struct ss_clue {
    size_t metric;
    double change; /* in events per thousand instructions */
    /* Over the units, between the change in this counter and the change in cycles; NAN if there are
     * too few. */
    double correlation;
};

struct ss_clues {
    struct ss_clue items[SS_MAX_CLUES]; /* the most telling first */
    size_t count;
};

/* For a place in the workload's focus other than 0. A clue is a counter that differs by more than
 * chance, and by enough events to matter. */
struct ss_clues ss_explain(const struct ss_report *report,
                           const struct ss_report_workload *workload, size_t place);

#endif

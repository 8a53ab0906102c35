/* One workload's numbers, from the catalog. Only contents.c calls this. */
#ifndef SS_REPORT_RESULTS_H
#define SS_REPORT_RESULTS_H

#include "report/contents.h"

/* Fills the workload's results, run and focus, and adds to the report's versions. The report has
 * its names and confidence by now. */
SS_MUST_USE enum ss_status ss_results_load(struct ss_catalog *catalog, struct ss_report *report,
                                           struct ss_report_workload *workload,
                                           struct ss_error *err);

#endif

/* The tables that sma-warm prints. */
#ifndef SS_WARM_TABLES_H
#define SS_WARM_TABLES_H

#include "warm/method.h"

enum ss_warm_table {
    SS_WARM_LENGTHS,     /* each unit's warm-up, and the cold accesses left in it */
    SS_WARM_CURVE,       /* the cold accesses in each span of each warm-up; for sma */
    SS_WARM_MEASUREMENTS /* each unit's counters after its warm-up */
};

/* Does the job and writes one table. Only measurements open the workload more than once. `path` as
 * for ss_table_open. */
SS_MUST_USE enum ss_status ss_warm_write(const struct ss_warm_job *job, ss_stream_opener *open,
                                         void *context, enum ss_warm_table which, const char *path,
                                         bool json, struct ss_error *err);

#endif

/* The report: one HTML page that needs no other file. */
#ifndef SS_REPORT_REPORT_H
#define SS_REPORT_REPORT_H

#include "catalog/catalog.h"

struct ss_report_options {
    const char *path;            /* as for ss_output_open, packed by its suffix */
    const char *title;           /* NULL for the catalog's name */
    struct ss_strings workloads; /* only these; all if it is empty */
    bool brief;                  /* no section for each workload, so no profile is read */
    unsigned jobs;               /* 0 is all cores; the page is the same for any number */
};

/* A profile that cannot be read is a warning, on the page and through ss_warn. */
SS_MUST_USE enum ss_status ss_report_write(struct ss_catalog *catalog,
                                           const struct ss_report_options *options,
                                           struct ss_error *err);

#endif

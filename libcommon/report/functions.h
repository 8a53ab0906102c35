/* Which function each block of a profile belongs to. */
#ifndef SS_REPORT_FUNCTIONS_H
#define SS_REPORT_FUNCTIONS_H

#include "base/map.h"
#include "base/memory.h"

/* All zeros is empty. */
struct ss_functions {
    struct ss_strings names; /* "libc@4a3000" stands for a page's code that has no symbol */
    struct ss_map of_block;  /* an index of `names` */
};

/* From the table of blocks that bbvprof writes. Clear `functions` either way. */
SS_MUST_USE enum ss_status ss_functions_read(struct ss_functions *functions, const char *path,
                                             struct ss_error *err);

void ss_functions_clear(struct ss_functions *functions);

#endif

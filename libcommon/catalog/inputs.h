/* What a workload was made from, so that the same command on other data is not taken for it. */
#ifndef SS_CATALOG_INPUTS_H
#define SS_CATALOG_INPUTS_H

#include "base/hash.h"
#include "catalog/catalog.h"

struct ss_input_row {
    const char *kind;
    char *name, *stamp;
    struct ss_hash hash;
};

/* All zeros is empty. */
struct ss_inputs {
    struct ss_input_row *rows;
    size_t count, room;
};

/* A file as it is now. One that is gone, or is the system's and not on a disk, is left out, and
 * gives false. */
bool ss_inputs_add_file(struct ss_inputs *inputs, const char *path);

/* The file that this process has as standard input; anything else there counts as a pipe. */
void ss_inputs_add_standard_input(struct ss_inputs *inputs);

/* Hashes of the variables, since their values may be secret. */
void ss_inputs_add_environment(struct ss_inputs *inputs);

/* Something that a later command cannot compare. */
void ss_inputs_add_pipe(struct ss_inputs *inputs);

/* Call it in the transaction that adds the workload. */
void ss_inputs_store(struct ss_catalog *catalog, int64_t workload_id,
                     const struct ss_inputs *inputs);
void ss_inputs_clear(struct ss_inputs *inputs);

/* NULL if the workload still stands for what would run now, else the reason, which the caller
 * frees. A file that is gone is no change: the recording has it. */
char *ss_inputs_change(struct ss_catalog *catalog, int64_t workload_id);

#endif

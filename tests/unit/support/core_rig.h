/* Configs and streams made in memory, for tests of the core model and of warm-up. */
#ifndef SS_TESTS_CORE_RIG_H
#define SS_TESTS_CORE_RIG_H

#include "random_run.h"
#include "uarch/machine.h"

/* The defaults, changed by words such as "l2.size=0 ports.alu=2". A later word wins. */
struct ss_config config_with(const char *format, ...) SS_PRINTF(1);

struct script {
    const struct step *steps;
    size_t n_steps;
    unsigned n_opened;
};

/* Its context is a struct script. */
ss_stream_opener open_script;

/* Runs the steps from `from` up to `to` on a new machine: functionally until `detail`, and counting
 * from `count`. The machine is marked cold unless `from` is 0. */
struct stretch {
    size_t from, detail, count, to;
};
struct ss_counters run_stretch(const struct ss_config *config, const struct step *steps,
                               struct stretch stretch);

#endif

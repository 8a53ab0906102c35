/* restore-times CONFIG CHECKPOINT...: the milliseconds of CPU time that each takes to restore. */
#include "checkpoint/restore.h"

#include <stdio.h>
#include <time.h>

static enum ss_status restore(const char *path, const struct ss_config *config,
                              struct ss_error *err)
{
    struct ss_checkpoint *checkpoint;
    struct ss_machine *machine;
    clock_t start = clock();
    SS_TRY(ss_checkpoint_open(path, &checkpoint, err));
    enum ss_status status = ss_checkpoint_restore(checkpoint, config, &machine, err);
    printf("%.2f\n", 1000.0 * (double)(clock() - start) / CLOCKS_PER_SEC);
    ss_machine_free(machine);
    ss_checkpoint_close(checkpoint);
    return status;
}

int main(int argc, char **argv)
{
    static struct ss_config config;
    struct ss_error err;
    enum ss_status status = argc > 2 ? ss_config_read(argv[1], &config, &err)
                                     : ss_fail(&err, "give a config and checkpoints");
    for (int i = 2; status == SS_OK && i < argc; i++)
        status = restore(argv[i], &config, &err);
    if (status != SS_OK)
        fprintf(stderr, "restore-times: %s\n", err.message);
    return status != SS_OK;
}

/* Starts a command under the probe. */
#ifndef SS_SOURCE_LAUNCH_H
#define SS_SOURCE_LAUNCH_H

#include "base/error.h"

#include <stdbool.h>
#include <sys/types.h>

struct ss_launch {
    char *const *program; /* ends in NULL */
    /* For Valgrind and the probe, after the usual ones, which they override. Ends in NULL. */
    char *const *options;
    /* Files for the program's output, which may be the same one. NULL keeps this process's. */
    const char *stdout_path, *stderr_path;
    bool no_input;  /* its standard input is /dev/null */
    const int *fds; /* descriptors that it inherits even if they are close-on-exec */
    size_t n_fds;
};

/* All zeros is none. */
struct ss_launched {
    pid_t pid;
    bool has_ended;
    int wait_status; /* as from waitpid, once it has */
    int log_fd;      /* holds what Valgrind said */
};

/* Fails, saying what to do, if the program is missing, is not for x86-64, or Valgrind is missing. */
SS_MUST_USE enum ss_status ss_launch(const struct ss_launch *launch, struct ss_launched *launched,
                                     struct ss_error *err);

/* Returns whether it has ended; if `wait`, only once it has. */
bool ss_launched_poll(struct ss_launched *launched, bool wait);

/* Fails with its exit status or signal, unless it ended with status 0. */
SS_MUST_USE enum ss_status ss_launched_check(const struct ss_launched *launched, const char *name,
                                             struct ss_error *err);

/* Sets the message for a probe that ended too soon, with Valgrind's reason if it gave one. */
void ss_launched_explain(const struct ss_launched *launched, const char *name,
                         struct ss_error *err);

/* Kills it unless it has ended, and leaves all zeros. */
void ss_launched_close(struct ss_launched *launched);

#endif

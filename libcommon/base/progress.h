/* One line of progress with the time left, on a terminal only, and only once a step is slow. */
#ifndef SS_BASE_PROGRESS_H
#define SS_BASE_PROGRESS_H

#include <stdint.h>

struct ss_progress {
    const char *label, *things;
    uint64_t total;
    double started_seconds, shown_seconds;
};

/* As in ("profiling", "instructions", n). A `total` of 0 or UINT64_MAX is unknown. */
struct ss_progress ss_progress_start(const char *label, const char *things, uint64_t total);

/* Cheap enough for every batch. Call it from one thread. */
void ss_progress_update(struct ss_progress *progress, uint64_t done);

/* Wipes the line, if one is shown. Messages do this themselves. */
void ss_progress_clear(void);

/* A clock that never goes back. */
double ss_now_seconds(void);

#endif

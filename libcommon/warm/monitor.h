/* Luo's self-monitored warm-up, for every possible start at once.
 *
 * Start a hierarchy cold at some point. An access is then cold in a level if it is the first to its
 * block since that point, and fewer blocks than there are ways have been touched in its set. So
 * give each level every access, and stamp each way with its last use: an access is cold for just
 * those starts that come after the stamp that it overwrites. Prefetches are left out.
 *
 * A stamp is the position of the last cut, so the answers are exact for starts that were cuts. */
#ifndef SS_WARM_MONITOR_H
#define SS_WARM_MONITOR_H

#include "warm/method.h"

struct ss_monitor;

/* `config` and `method` must outlive it. A curve takes memory in the square of the spans. */
struct ss_monitor *ss_monitor_new(const struct ss_config *config,
                                  const struct ss_warm_method *method,
                                  const struct ss_stream *stream, bool keeps_curve);

/* Takes NULL. */
void ss_monitor_free(struct ss_monitor *monitor);

/* Says that the next batch is at `position`. Every span's start must be a cut, from 0 on. */
void ss_monitor_cut(struct ss_monitor *monitor, uint64_t position);

void ss_monitor_add(struct ss_monitor *monitor, const struct ss_batch *batch);

/* The latest start of a span from which every cache is warm by now. False, with `*start` as far
 * back as the method allows, if there is none. The workload's own start always serves. */
bool ss_monitor_latest_start(const struct ss_monitor *monitor, uint64_t *start);

/* A cache's cold accesses in one finished span, had it started cold at the start of an earlier or
 * the same span. Needs `keeps_curve`. */
uint64_t ss_monitor_curve(const struct ss_monitor *monitor, enum ss_level level,
                          uint64_t first_span, uint64_t span);

/* From the last cut until ss_monitor_end_unit, keeps what that needs. */
void ss_monitor_begin_unit(struct ss_monitor *monitor);

/* Each level's cold accesses in the unit, had warm-up begun at `start`. */
void ss_monitor_end_unit(struct ss_monitor *monitor, uint64_t start,
                         uint64_t cold_accesses[SS_LEVEL_COUNT]);

#endif

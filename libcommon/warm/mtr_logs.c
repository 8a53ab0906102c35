#include "warm/mtr_logs.h"

enum { MIN_SPARE_LINES = 16 };

void ss_line_log_tidy(struct ss_line_log *log)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < log->count; i++) {
        log->ids[count] = log->ids[i];
        log->tags[count] = log->tags[i];
        count += log->tags[i] != SS_LOG_GAP;
    }
    log->count = count;
    if (log->room < count + count / 4 + MIN_SPARE_LINES / 2) {
        struct ss_line_log old = *log;
        log->room = count + count / 2 + MIN_SPARE_LINES;
        log->tags = SS_NEW(uint16_t, log->room + SS_LOG_LANES);
        log->ids = SS_NEW(uint32_t, log->room);
        if (count) {
            memcpy(log->tags, old.tags, count * sizeof *log->tags);
            memcpy(log->ids, old.ids, count * sizeof *log->ids);
        }
        ss_line_log_clear(&old);
    }
    for (size_t i = count; i < log->room + SS_LOG_LANES; i++)
        log->tags[i] = SS_LOG_GAP;
}

void ss_line_log_clear(struct ss_line_log *log)
{
    free(log->tags);
    free(log->ids);
    *log = (struct ss_line_log){0};
}

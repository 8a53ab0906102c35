#include "base/progress.h"

#include "base/error.h"
#include "base/number.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

static const double QUIET_SECONDS = 0.5, REDRAW_SECONDS = 0.2;

/* There is one terminal line, whichever step drew it. */
static atomic_bool line_shown;

double ss_now_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

struct ss_progress ss_progress_start(const char *label, const char *things, uint64_t total)
{
    double now = ss_now_seconds();
    ss_progress_clear();
    return (struct ss_progress){label, things, total == UINT64_MAX ? 0 : total, now,
                                now + QUIET_SECONDS - REDRAW_SECONDS};
}

static int terminal_columns(void)
{
    struct winsize size;
    return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col : 80;
}

void ss_progress_update(struct ss_progress *progress, uint64_t done)
{
    double now = ss_now_seconds();
    if (now < progress->shown_seconds + REDRAW_SECONDS)
        return;
    progress->shown_seconds = now;
    if (tcgetpgrp(STDERR_FILENO) != getpgrp())
        return;

    char line[256];
    double spent = now - progress->started_seconds;
    if (done && done <= progress->total) {
        double share = (double)done / (double)progress->total;
        snprintf(line, sizeof line, "%s: %s: %d%% of %s %s, %s left", ss_tool_name(),
                 progress->label, (int)(share * 100), ss_count_text(progress->total).text,
                 progress->things, ss_seconds_text(spent / share - spent).text);
    } else {
        snprintf(line, sizeof line, "%s: %s: %s %s in %s", ss_tool_name(), progress->label,
                 ss_count_text(done).text, progress->things, ss_seconds_text(spent).text);
    }
    fprintf(stderr, "\r%.*s\033[K", terminal_columns() - 1, line);
    line_shown = true;
}

void ss_progress_clear(void)
{
    if (atomic_exchange(&line_shown, false))
        fputs("\r\033[K", stderr);
}

#include "warm/choose.h"

#include "base/number.h"
#include "base/progress.h"
#include "uarch/machine.h"
#include "warm/monitor.h"
#include "warm/reuse.h"

struct pass {
    const struct ss_warm_job *job;
    struct ss_stream *stream;
    struct ss_monitor **monitors; /* by config */
    struct ss_reuse *reuse;       /* NULL unless the method needs it */
    struct ss_table *curve;
    struct ss_progress progress;
    size_t next_start; /* the first unit whose least warm-up has not begun */
    size_t n_still_cold;
};

uint64_t ss_warm_least_insns(const struct ss_warm_method *method, uint64_t position)
{
    uint64_t wanted = method->kind == SS_WARM_FULL    ? position
                      : method->kind == SS_WARM_FIXED ? method->fixed_insns
                                                      : SS_DETAILED_WARMUP_INSNS;
    return SS_MIN(wanted, position);
}

/* The next position at which a warm-up could start. */
static uint64_t next_cut(struct pass *pass)
{
    const struct ss_warm_job *job = pass->job;
    uint64_t now = pass->stream->position;
    uint64_t cut = now - now % job->method.span_insns + job->method.span_insns;
    for (; pass->next_start < job->n_units; pass->next_start++) {
        uint64_t unit_start = job->units[pass->next_start] * job->unit_insns;
        uint64_t start = unit_start - ss_warm_least_insns(&job->method, unit_start);
        if (start > now)
            return SS_MIN(cut, start);
    }
    return cut;
}

static void cut_here(struct pass *pass)
{
    for (size_t c = 0; c < pass->job->n_configs; c++)
        ss_monitor_cut(pass->monitors[c], pass->stream->position);
}

/* SS_END if the stream ends before `position`. */
static enum ss_status watch_until(struct pass *pass, uint64_t position, struct ss_error *err)
{
    struct ss_stream *stream = pass->stream;
    while (stream->position < position) {
        uint64_t cut = next_cut(pass);
        for (cut = SS_MIN(cut, position); stream->position < cut;) {
            struct ss_batch batch;
            SS_TRY(ss_stream_next(stream, cut - stream->position, &batch, err));
            for (size_t c = 0; c < pass->job->n_configs; c++)
                ss_monitor_add(pass->monitors[c], &batch);
            if (pass->reuse)
                ss_reuse_add(pass->reuse, &batch);
        }
        cut_here(pass);
        ss_progress_update(&pass->progress, stream->position);
    }
    return SS_OK;
}

/* Each cold access turns one cold block into a known one. */
static void write_curve(const struct pass *pass, uint64_t unit, size_t c, uint64_t start)
{
    const struct ss_config *config = &pass->job->configs[c];
    uint64_t span_insns = pass->job->method.span_insns, first = start / span_insns;
    for (int level = 0; level < SS_CACHE_COUNT; level++) {
        uint64_t cold_blocks = config->levels[level].entries;
        for (uint64_t span = first;
             config->levels[level].entries && span < pass->stream->position / span_insns; span++) {
            uint64_t cold_accesses = ss_monitor_curve(pass->monitors[c], level, first, span);
            cold_blocks -= cold_accesses;
            ss_table_count(pass->curve, unit);
            ss_table_text(pass->curve, config->name);
            ss_table_text(pass->curve, ss_level_name(level));
            ss_table_count(pass->curve, (span + 1 - first) * span_insns);
            ss_table_count(pass->curve, cold_accesses);
            ss_table_count(pass->curve, cold_blocks);
        }
    }
}

static void begin_unit(struct pass *pass, uint64_t unit, struct ss_warm_choice *choices)
{
    const struct ss_warm_method *method = &pass->job->method;
    uint64_t now = pass->stream->position;
    bool warm = true;
    for (size_t c = 0; c < pass->job->n_configs; c++) {
        uint64_t start = now;
        if (method->kind == SS_WARM_SMA)
            warm &= ss_monitor_latest_start(pass->monitors[c], &start);
        if (method->kind == SS_WARM_SMA && pass->curve)
            write_curve(pass, unit, c, start);
        choices[c].warmup_insns = SS_MAX(now - start, ss_warm_least_insns(method, now));
        ss_monitor_begin_unit(pass->monitors[c]);
    }
    pass->n_still_cold += !warm;
    if (pass->reuse)
        ss_reuse_begin_unit(pass->reuse, now);
}

static void end_unit(struct pass *pass, uint64_t unit_start, struct ss_warm_choice *choices)
{
    const struct ss_warm_method *method = &pass->job->method;
    uint64_t wanted = pass->reuse ? ss_reuse_end_unit(pass->reuse) : 0;
    uint64_t start = unit_start - SS_MIN(SS_MIN(wanted, method->max_insns), unit_start);
    start -= start % method->span_insns;
    for (size_t c = 0; c < pass->job->n_configs; c++) {
        if (wanted > choices[c].warmup_insns)
            choices[c].warmup_insns = unit_start - start;
        ss_monitor_end_unit(pass->monitors[c], unit_start - choices[c].warmup_insns,
                            choices[c].cold_accesses);
    }
}

static enum ss_status watch_units(struct pass *pass, struct ss_warm_choice *choices,
                                  struct ss_error *err)
{
    const struct ss_warm_job *job = pass->job;
    cut_here(pass);
    for (size_t u = 0; u < job->n_units; u++, choices += job->n_configs) {
        uint64_t unit_start = job->units[u] * job->unit_insns;
        enum ss_status status = watch_until(pass, unit_start, err);
        if (status == SS_OK) {
            begin_unit(pass, job->units[u], choices);
            status = watch_until(pass, unit_start + job->unit_insns, err);
        }
        SS_TRY(ss_end_is_ok(status));
        if (pass->stream->position <= unit_start)
            return ss_warm_fail_past_end(pass->stream, job->units[u], err);
        end_unit(pass, unit_start, choices);
    }
    if (pass->n_still_cold)
        ss_warn("%s: %zu of %zu units have a cache that is not warm after %s instructions, the "
                "longest warm-up; see their cold accesses",
                pass->stream->name, pass->n_still_cold, job->n_units,
                ss_count_text(job->method.max_insns).text);
    return SS_OK;
}

enum ss_status ss_warm_choose(const struct ss_warm_job *job, struct ss_stream *stream,
                              struct ss_warm_choice *choices, struct ss_table *curve,
                              struct ss_error *err)
{
    SS_TRY(ss_warm_job_check(job, err));
    SS_TRY(ss_stream_require(stream, SS_HAS_ADDRESSES, "choosing a warm-up", err));
    uint64_t end = job->n_units ? (job->units[job->n_units - 1] + 1) * job->unit_insns : 0;
    struct pass pass = {.job = job,
                        .stream = stream,
                        .monitors = SS_NEW(struct ss_monitor *, job->n_configs),
                        .curve = curve,
                        .progress = ss_progress_start("choosing warm-ups", "instructions", end)};
    for (size_t c = 0; c < job->n_configs; c++)
        pass.monitors[c] = ss_monitor_new(&job->configs[c], &job->method, stream, curve);
    if (job->method.kind == SS_WARM_MRRL || job->method.kind == SS_WARM_BLRL)
        pass.reuse = ss_reuse_new(&job->method);
    enum ss_status status = watch_units(&pass, choices, err);
    ss_progress_clear();
    ss_reuse_free(pass.reuse);
    for (size_t c = 0; c < job->n_configs; c++)
        ss_monitor_free(pass.monitors[c]);
    free(pass.monitors);
    return status;
}

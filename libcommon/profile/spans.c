#include "profile/spans.h"

#include "base/files.h"
#include "base/options.h"
#include "base/progress.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

/* A span has to translate the program's code afresh, and for features to warm up too. */
enum { LEAST_SPAN_INSNS = 1000 * 1000 * 1000 };

enum { PIPE_BYTES = 1 << 20, BUFFER_BYTES = 1 << 18 };

struct shared {
    const struct ss_spans_job *job;
    struct ss_profile_files *files;
    _Atomic uint64_t done_insns;
    _Atomic bool has_failed;

    /* A thread of its own writes the first span's units as they come, through a pipe. */
    FILE *first_units;
    enum ss_status writer_status;
    struct ss_error writer_error;
};

struct span {
    uint64_t start, end;
    FILE *held; /* takes its units */
    char buffer[BUFFER_BYTES];
    enum ss_status status;
    struct ss_error err;
};

unsigned ss_spans_for(const struct ss_stream *stream, const struct ss_tally_options *tally,
                      unsigned jobs)
{
    if (!stream->has_pieces || stream->length_insns == SS_UNKNOWN_LENGTH)
        return 1;
    /* With features, a span keeps two cores busy: one replays and one counts. */
    uint64_t most = ss_jobs_or_cores(jobs) / (tally->features ? 2 : 1);
    uint64_t least_insns =
        tally->features ? tally->epoch_insns : SS_MAX(tally->unit_insns, LEAST_SPAN_INSNS);
    return (unsigned)SS_MAX(1, SS_MIN(most, stream->length_insns / least_insns));
}

static uint64_t span_start(const struct ss_spans_job *job, unsigned index)
{
    if (index == job->n_spans)
        return job->max_insns + (job->max_insns < UINT64_MAX);
    uint64_t step = job->tally.features ? job->tally.epoch_insns : job->tally.unit_insns;
    uint64_t even = job->first->length_insns / job->n_spans * index;
    return (even + step / 2) / step * step;
}

static enum ss_status open_holder(FILE **held, struct ss_error *err)
{
    char *folder;
    SS_TRY(ss_make_scratch(NULL, &folder, err));
    char *path = ss_format("%s/units", folder);
    *held = fopen(path, "w+e");
    enum ss_status status = *held ? SS_OK : ss_fail_errno(err, "%s: cannot write", path);
    ss_remove_tree(folder);
    free(path);
    free(folder);
    return status;
}

static enum ss_status cannot_hold(struct ss_error *err)
{
    return ss_fail_errno(err, "cannot hold units in $TMPDIR; use another or -j 1");
}

static bool write_all(FILE *held, const void *items, size_t size_bytes, size_t count)
{
    return !count || fwrite(items, size_bytes, count, held) == count;
}

static enum ss_status deliver(struct span *span, const struct ss_unit_profile *unit)
{
    if (!unit ||
        (write_all(span->held, unit, sizeof *unit, 1) &&
         write_all(span->held, unit->shares, sizeof *unit->shares, unit->n_shares) &&
         write_all(span->held, unit->new_lines, sizeof *unit->new_lines, unit->n_new_lines)))
        return SS_OK;
    return cannot_hold(&span->err);
}

static enum ss_status read_span(struct shared *shared, struct span *span, struct ss_stream *stream)
{
    const struct ss_tally_options *options = &shared->job->tally;
    struct ss_progress progress =
        ss_progress_start("profiling", "instructions", stream->length_insns);
    struct ss_tally *tally = ss_tally_new(options, span->start);
    struct ss_batch batch;
    setvbuf(span->held, span->buffer, _IOFBF, sizeof span->buffer);
    enum ss_status status =
        ss_stream_skip_to(stream, ss_tally_lead_in(options, span->start), &span->err);
    while (status == SS_OK && stream->position < span->end && !shared->has_failed) {
        status = ss_stream_next(stream, ss_tally_room(tally), &batch, &span->err);
        if (status != SS_OK)
            break;
        status = deliver(span, ss_tally_add(tally, &batch));
        shared->done_insns += batch.position >= span->start ? batch.n_insns : 0;
        if (!span->start)
            ss_progress_update(&progress, shared->done_insns);
    }
    if (status == SS_END)
        status = deliver(span, ss_tally_finish(tally, &stream->code));
    ss_tally_free(tally);
    return status;
}

static enum ss_status run_later_span(struct shared *shared, struct span *span)
{
    struct ss_stream *stream;
    SS_TRY(open_holder(&span->held, &span->err));
    SS_TRY(shared->job->open(shared->job->context, &stream, &span->err));
    enum ss_status status = read_span(shared, span, stream);
    ss_stream_close(stream);
    if (status == SS_OK && (fflush(span->held) != 0 || fseek(span->held, 0, SEEK_SET) != 0))
        return cannot_hold(&span->err);
    return status;
}

static enum ss_status copy_held(FILE *held, struct ss_profile_files *files, struct ss_error *err)
{
    struct ss_unit_profile unit;
    struct ss_block_share *shares = NULL;
    uint64_t *lines = NULL;
    size_t shares_room = 0, lines_room = 0;
    enum ss_status status = SS_OK;
    bool is_sound = true;
    while (is_sound && status == SS_OK && fread(&unit, sizeof unit, 1, held) == 1) {
        SS_RESERVE(shares, shares_room, unit.n_shares);
        SS_RESERVE(lines, lines_room, unit.n_new_lines);
        unit.shares = shares;
        unit.new_lines = lines;
        is_sound = fread(shares, sizeof *shares, unit.n_shares, held) == unit.n_shares &&
                   fread(lines, sizeof *lines, unit.n_new_lines, held) == unit.n_new_lines;
        if (is_sound)
            status = ss_profile_files_add(files, &unit, err);
    }
    if (!is_sound || ferror(held))
        status = cannot_hold(err);
    free(shares);
    free(lines);
    return status;
}

static void *write_first_units(void *context)
{
    struct shared *shared = context;
    shared->writer_status = copy_held(shared->first_units, shared->files, &shared->writer_error);
    if (shared->writer_status != SS_OK)
        shared->has_failed = true;
    /* Or else the span might wait for ever to write. */
    while (getc(shared->first_units) != EOF)
        continue;
    return NULL;
}

static FILE *open_end(int fd, const char *mode)
{
    FILE *file = fdopen(fd, mode);
    if (!file)
        close(fd);
    return file;
}

static enum ss_status run_first_span(struct shared *shared, struct span *span)
{
    int fds[2];
    pthread_t writer;
    if (pipe2(fds, O_CLOEXEC) != 0)
        return ss_fail_errno(&span->err, "cannot make a pipe");
    fcntl(fds[0], F_SETPIPE_SZ, PIPE_BYTES);
    span->held = open_end(fds[1], "w");
    shared->first_units = open_end(fds[0], "r");
    if (!span->held || !shared->first_units ||
        pthread_create(&writer, NULL, write_first_units, shared) != 0)
        return ss_fail(&span->err, "cannot start a thread; the machine may be out of memory");
    enum ss_status status = read_span(shared, span, shared->job->first);
    fclose(span->held);
    span->held = NULL;
    pthread_join(writer, NULL);
    if (status == SS_OK && shared->writer_status != SS_OK)
        span->err = shared->writer_error;
    return status == SS_OK ? shared->writer_status : status;
}

enum ss_status ss_spans_profile(const struct ss_spans_job *job, struct ss_profile_files *files,
                                struct ss_error *err)
{
    struct shared shared = {.job = job, .files = files};
    struct span *spans = SS_NEW(struct span, job->n_spans);
#pragma omp parallel for num_threads(job->n_spans) schedule(static, 1)
    for (unsigned i = 0; i < job->n_spans; i++) {
        struct span *span = &spans[i];
        span->start = span_start(job, i);
        span->end = span_start(job, i + 1);
        span->status = i ? run_later_span(&shared, span) : run_first_span(&shared, span);
        if (span->status != SS_OK)
            shared.has_failed = true;
    }
    enum ss_status status = SS_OK;
    for (struct span *span = spans; span < spans + job->n_spans; span++) {
        if (status == SS_OK && span->status != SS_OK) {
            status = span->status;
            *err = span->err;
        }
        if (status == SS_OK && span->held && !shared.has_failed)
            status = copy_held(span->held, files, err);
        if (span->held)
            fclose(span->held);
    }
    if (shared.first_units)
        fclose(shared.first_units);
    free(spans);
    return status;
}

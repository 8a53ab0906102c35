#include "codec/convert.h"

#include "base/progress.h"
#include "codec/text.h"
#include "codec/trace_writer.h"

#include <inttypes.h>

unsigned ss_convert_wanted(const struct ss_convert_options *options)
{
    return options->branches_only ? SS_HAS_BRANCHES | SS_HAS_SIZES : SS_HAS_ALL;
}

static void warn_of_gaps(const struct ss_stream *stream, enum ss_trace_format format)
{
    static const unsigned champsim = SS_HAS_ADDRESSES | SS_HAS_BRANCHES | SS_HAS_REGISTERS;
    const unsigned places[SS_TRACE_COUNT] = {[SS_TRACE_CHAMPSIM] = champsim,
                                             [SS_TRACE_CLOUDSUITE] = champsim,
                                             [SS_TRACE_DIN] = SS_HAS_ADDRESSES,
                                             [SS_TRACE_XDIN] = SS_HAS_ADDRESSES | SS_HAS_SIZES,
                                             [SS_TRACE_LACKEY] = SS_HAS_ADDRESSES | SS_HAS_SIZES};
    unsigned missing = places[format] & ~stream->content;
    struct ss_buffer words = {0};
    ss_content_words(missing & ~SS_HAS_SIZES, &words);
    if (words.size)
        ss_warn("%s lacks %s, so the %s trace will too", stream->name, ss_buffer_text(&words),
                ss_trace_format_name(format));
    if (missing & SS_HAS_SIZES)
        ss_warn("%s lacks sizes, so each is written as 4 bytes", stream->name);
    ss_buffer_clear(&words);
}

static struct ss_lbtc_options lbtc_options(const struct ss_stream *stream,
                                           const struct ss_convert_options *options)
{
    struct ss_lbtc_options lbtc = {.content = stream->content & ss_convert_wanted(options),
                                   .level = options->level,
                                   .jobs = (unsigned)SS_MIN(options->jobs, UINT16_MAX),
                                   .chunk_insns = options->chunk_insns};
    if (stream->trace_format)
        lbtc.origin = ss_trace_format_named(stream->trace_format);
    return lbtc;
}

static enum ss_status skip(struct ss_stream *stream, uint64_t position, struct ss_error *err)
{
    enum ss_status status = ss_stream_skip_to(stream, position, err);
    if (status == SS_END)
        return ss_fail(err,
                       "%s: has only %" PRIu64 " instructions, so %" PRIu64 " cannot be skipped",
                       stream->name, stream->position, position);
    return status;
}

/* What it means that the stream stopped with `status` before the count was reached. */
static enum ss_status judge_end(const struct ss_stream *stream,
                                const struct ss_convert_options *options, enum ss_status status,
                                struct ss_error *err)
{
    uint64_t n_insns = stream->position - options->skip_insns;
    if (status == SS_END && options->has_count)
        ss_warn("%s ends after %" PRIu64 " of the %" PRIu64 " instructions asked for", stream->name,
                n_insns, options->count_insns);
    if (status == SS_END || !options->salvage || n_insns == 0)
        return ss_end_is_ok(status);
    ss_warn("%s", err->message);
    ss_note("kept %" PRIu64 " instructions", n_insns);
    return SS_OK;
}

static enum ss_status copy(struct ss_stream *stream, const struct ss_convert_options *options,
                           struct ss_trace_writer *writer, struct ss_error *err)
{
    uint64_t left = options->has_count ? options->count_insns : UINT64_MAX;
    uint64_t known = stream->length_insns == SS_UNKNOWN_LENGTH
                         ? UINT64_MAX
                         : stream->length_insns - stream->position;
    struct ss_progress progress =
        ss_progress_start(writer ? "writing" : "reading", "instructions", SS_MIN(left, known));
    for (struct ss_batch batch; left; left -= batch.n_insns) {
        enum ss_status status = ss_stream_next(stream, left, &batch, err);
        if (status != SS_OK)
            return judge_end(stream, options, status, err);
        if (writer)
            SS_TRY(ss_trace_writer_add(writer, &batch, err));
        if (ss_trace_trim_code(stream) && writer)
            ss_trace_writer_forget_code(writer);
        ss_progress_update(&progress, stream->position - options->skip_insns);
    }
    return SS_OK;
}

enum ss_status ss_convert(struct ss_stream *stream, const struct ss_convert_options *options,
                          struct ss_output *output, struct ss_error *err)
{
    if (options->branches_only)
        SS_TRY(ss_stream_require(stream, SS_HAS_BRANCHES, "--branches", err));
    warn_of_gaps(stream, options->format);
    SS_TRY(skip(stream, options->skip_insns, err));
    struct ss_lbtc_options lbtc = lbtc_options(stream, options);
    struct ss_trace_writer *writer =
        output ? ss_trace_writer_new(output, options->format, &lbtc) : NULL;
    enum ss_status status = copy(stream, options, writer, err);
    if (status == SS_OK && writer)
        status = ss_trace_writer_finish(writer, err);
    ss_trace_writer_free(writer);
    ss_progress_clear();
    return status;
}

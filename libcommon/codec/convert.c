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

static enum ss_status judge_failure(const struct ss_stream *stream,
                                    const struct ss_convert_options *options, struct ss_error *err)
{
    if (!options->salvage || stream->position == 0)
        return SS_FAILED;
    ss_warn("%s", err->message);
    ss_note("kept %" PRIu64 " instructions", stream->position);
    return SS_OK;
}

static enum ss_status copy(struct ss_stream *stream, const struct ss_convert_options *options,
                           struct ss_trace_writer *writer, struct ss_error *err)
{
    struct ss_progress progress =
        ss_progress_start(writer ? "writing" : "reading", "instructions", stream->length_insns);
    struct ss_batch batch;
    enum ss_status status;
    while ((status = ss_stream_next(stream, UINT64_MAX, &batch, err)) == SS_OK) {
        if (writer)
            SS_TRY(ss_trace_writer_add(writer, &batch, err));
        ss_progress_update(&progress, stream->position);
    }
    return status == SS_END ? SS_OK : judge_failure(stream, options, err);
}

enum ss_status ss_convert(struct ss_stream *stream, const struct ss_convert_options *options,
                          struct ss_output *output, struct ss_error *err)
{
    if (options->branches_only)
        SS_TRY(ss_stream_require(stream, SS_HAS_BRANCHES, "--branches", err));
    warn_of_gaps(stream, options->format);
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

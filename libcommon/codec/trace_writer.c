#include "codec/trace_writer.h"

#include "codec/champsim.h"
#include "codec/memory_trace.h"
#include "codec/text.h"

struct ss_trace_writer {
    struct ss_output *output;
    unsigned content;
    /* One of these three. */
    struct ss_lbtc_writer *lbtc;
    struct ss_champsim_writer *champsim;
    const struct ss_line_format *lines;
};

struct ss_trace_writer *ss_trace_writer_new(struct ss_output *output, enum ss_trace_format format,
                                            const struct ss_lbtc_options *options)
{
    static const struct ss_line_format *const line_formats[SS_TRACE_COUNT] = {
        [SS_TRACE_DIN] = &ss_din_format,
        [SS_TRACE_XDIN] = &ss_xdin_format,
        [SS_TRACE_LACKEY] = &ss_lackey_format,
        [SS_TRACE_TEXT] = &ss_text_format};
    struct ss_trace_writer *writer = SS_NEW(struct ss_trace_writer, 1);
    writer->output = output;
    writer->content = options->content;
    writer->lines = line_formats[format];
    if (format == SS_TRACE_LBTC)
        writer->lbtc = ss_lbtc_writer_new(output, options);
    else if (format == SS_TRACE_TEXT)
        ss_text_write_heading(output, options->content);
    else if (!writer->lines)
        writer->champsim = ss_champsim_writer_new(output, format == SS_TRACE_CLOUDSUITE);
    return writer;
}

enum ss_status ss_trace_writer_add(struct ss_trace_writer *writer, const struct ss_batch *batch,
                                   struct ss_error *err)
{
    if (writer->lbtc)
        return ss_lbtc_writer_add(writer->lbtc, batch, err);
    if (writer->champsim)
        ss_champsim_writer_add(writer->champsim, batch);
    else
        ss_line_write(writer->output, writer->lines, batch, writer->content & SS_HAS_SIZES);
    return ss_output_check(writer->output, err);
}

enum ss_status ss_trace_writer_finish(struct ss_trace_writer *writer, struct ss_error *err)
{
    return writer->lbtc ? ss_lbtc_writer_finish(writer->lbtc, err)
                        : ss_output_check(writer->output, err);
}

void ss_trace_writer_free(struct ss_trace_writer *writer)
{
    if (!writer)
        return;
    ss_lbtc_writer_free(writer->lbtc);
    ss_champsim_writer_free(writer->champsim);
    free(writer);
}

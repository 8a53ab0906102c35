/* Writing batches as a trace of any format. */
#ifndef SS_CODEC_TRACE_WRITER_H
#define SS_CODEC_TRACE_WRITER_H

#include "codec/lbtc.h"

struct ss_trace_writer;

/* The calls mean what those of codec/lbtc.h do. For a format other than lbtc, `options->content`
 * says what the batches have, and the other options play no part. */
struct ss_trace_writer *ss_trace_writer_new(struct ss_output *output, enum ss_trace_format format,
                                            const struct ss_lbtc_options *options);
SS_MUST_USE enum ss_status ss_trace_writer_add(struct ss_trace_writer *writer,
                                               const struct ss_batch *batch, struct ss_error *err);
SS_MUST_USE enum ss_status ss_trace_writer_finish(struct ss_trace_writer *writer,
                                                  struct ss_error *err);
void ss_trace_writer_free(struct ss_trace_writer *writer);

#endif

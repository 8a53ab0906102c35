/* Copying a stream to a trace file: the work of lbtc(1). */
#ifndef SS_CODEC_CONVERT_H
#define SS_CODEC_CONVERT_H

#include "codec/lbtc.h"

struct ss_convert_options {
    enum ss_trace_format format;
    bool branches_only;
    bool salvage; /* a stream that fails ends the trace, with a warning */
    enum ss_lbtc_level level;
    uint64_t chunk_insns;
    uint64_t jobs;
};

/* What to ask a source for: enum ss_content. */
unsigned ss_convert_wanted(const struct ss_convert_options *options);

/* Warns if the stream lacks something that the format has a place for. `output` is the caller's to
 * commit. If it is NULL the stream is only read, to its end. */
SS_MUST_USE enum ss_status ss_convert(struct ss_stream *stream,
                                      const struct ss_convert_options *options,
                                      struct ss_output *output, struct ss_error *err);

#endif

/* Writing and reading lbtc, the compressed trace format of lbtc(5). */
#ifndef SS_CODEC_LBTC_H
#define SS_CODEC_LBTC_H

#include "base/output.h"
#include "codec/trace.h"

/* lbtc files store these values. */
enum ss_lbtc_level { SS_LBTC_DEFAULT, SS_LBTC_BEST, SS_LBTC_LEVEL_COUNT };

struct ss_lbtc_options {
    /* enum ss_content: what to keep, which the batches must have. The rest is dropped. */
    unsigned content;
    enum ss_lbtc_level level;
    unsigned jobs;               /* cores to use; 0 is all. The bytes do not depend on it. */
    uint64_t chunk_insns;        /* a chunk ends once it has this many; 0 is the usual length */
    enum ss_trace_format origin; /* the format that the trace was converted from, if any */
};

struct ss_lbtc_writer;

/* `output` stays the caller's, to commit after ss_lbtc_writer_finish. */
struct ss_lbtc_writer *ss_lbtc_writer_new(struct ss_output *output,
                                          const struct ss_lbtc_options *options);

/* Copies a batch. All come from one stream, in order. The trace's positions count from its first
 * batch, whatever that batch's own position is. */
SS_MUST_USE enum ss_status ss_lbtc_writer_add(struct ss_lbtc_writer *writer,
                                              const struct ss_batch *batch, struct ss_error *err);

/* Writes what is held back, the index and the trailer. */
SS_MUST_USE enum ss_status ss_lbtc_writer_finish(struct ss_lbtc_writer *writer,
                                                 struct ss_error *err);

/* Takes NULL. */
void ss_lbtc_writer_free(struct ss_lbtc_writer *writer);

/* Whether a file starts like lbtc, even if it is cut short or one byte of its start is damaged. */
bool ss_lbtc_recognise(const uint8_t *data, size_t size);

/* As ss_trace_open, for an input that must be lbtc. ss_stream_skip_to passes whole chunks without
 * decoding them, and the stream knows its length if `input` is a plain file. Damage fails the
 * ss_stream_next that reaches it, after every sound instruction has been yielded. */
SS_MUST_USE enum ss_status ss_lbtc_open(struct ss_input *input,
                                        const struct ss_trace_options *options,
                                        struct ss_stream **stream, struct ss_error *err);

#endif

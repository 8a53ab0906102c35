/* Trace files of every format, as streams. */
#ifndef SS_CODEC_TRACE_H
#define SS_CODEC_TRACE_H

#include "base/input.h"
#include "stream/stream.h"

/* lbtc files store these values, so new ones go at the end. */
enum ss_trace_format {
    SS_TRACE_LBTC,
    SS_TRACE_CHAMPSIM,
    SS_TRACE_CLOUDSUITE,
    SS_TRACE_DIN,  /* Dinero's traditional form */
    SS_TRACE_XDIN, /* its extended form, with sizes */
    SS_TRACE_LACKEY,
    SS_TRACE_TEXT,
    SS_TRACE_COUNT
};

/* In the order of the enum, for SS_OPT_CHOICE. */
#define SS_TRACE_FORMATS "lbtc|champsim|cloudsuite|din|xdin|lackey|text"

const char *ss_trace_format_name(enum ss_trace_format format);

/* SS_TRACE_COUNT if there is none. */
enum ss_trace_format ss_trace_format_named(const char *name);

bool ss_trace_format_is_binary(enum ss_trace_format format);

/* All zeros is the usual choice. */
struct ss_trace_options {
    const char *format; /* a format's name, or NULL to recognise it by content */
    unsigned jobs;      /* cores that may decode lbtc; 0 is all */
    /* For copying. The stream also yields the events of codec/verbatim.h, and bounds its memory by
     * emptying its code between batches when that grows large, which raises ss_code.generation. */
    bool verbatim;
};

/* The format that `options` names or the first bytes show. Takes nothing from `input`. */
SS_MUST_USE enum ss_status ss_trace_recognise(struct ss_input *input,
                                              const struct ss_trace_options *options,
                                              enum ss_trace_format *format, struct ss_error *err);

/* Takes over `input`, even on failure. Release with ss_stream_close. */
SS_MUST_USE enum ss_status ss_trace_open(struct ss_input *input,
                                         const struct ss_trace_options *options,
                                         struct ss_stream **stream, struct ss_error *err);

/* For a verbatim reader to call before it makes a batch. Returns whether it emptied the code. */
bool ss_trace_trim_code(struct ss_code *code);

#endif

/* Lists of memory references: Dinero's two din forms, and the output of Valgrind's lackey. */
#ifndef SS_CODEC_MEMORY_TRACE_H
#define SS_CODEC_MEMORY_TRACE_H

#include "codec/line_reader.h"
#include "codec/line_writer.h"
#include "codec/trace.h"

/* Whether a line, which is changed, belongs to one of the three formats, and to which. */
bool ss_memory_trace_recognise(char *line, enum ss_trace_format *format);

/* Takes over `lines`. `verbatim` is as in ss_trace_options. */
struct ss_stream *ss_memory_trace_open(struct ss_lines *lines, enum ss_trace_format format,
                                       bool verbatim);

extern const struct ss_line_format ss_din_format, ss_xdin_format, ss_lackey_format;

#endif

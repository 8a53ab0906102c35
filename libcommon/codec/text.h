/* The text form of a trace: a line an instruction, for grep and awk. lbtc(5) has the columns. */
#ifndef SS_CODEC_TEXT_H
#define SS_CODEC_TEXT_H

#include "codec/line_reader.h"
#include "codec/line_writer.h"

/* Whether this is the form's first line. */
bool ss_text_recognise(const char *line);

/* Takes over `lines`, even on failure. */
SS_MUST_USE enum ss_status ss_text_open(struct ss_lines *lines, bool verbatim,
                                        struct ss_stream **stream, struct ss_error *err);

void ss_text_write_heading(struct ss_output *output, unsigned content);

extern const struct ss_line_format ss_text_format;

/* Adds a word for each member of `content`, with commas between. */
void ss_content_words(unsigned content, struct ss_buffer *words);

#endif

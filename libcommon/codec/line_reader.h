/* What the readers of text traces share: they parse a line at a time, and this makes the stream. */
#ifndef SS_CODEC_LINE_READER_H
#define SS_CODEC_LINE_READER_H

#include "base/lines.h"
#include "stream/stream.h"

struct ss_line_reader;

/* Takes the current line, which is not blank, and may change it. */
typedef enum ss_status ss_line_parser(struct ss_line_reader *reader, struct ss_lines *lines,
                                      struct ss_error *err);

/* Takes over `lines`. `verbatim` is as in ss_trace_options. */
struct ss_stream *ss_line_reader_open(struct ss_lines *lines, unsigned content, bool verbatim,
                                      ss_line_parser *parse);

/* Starts an instruction, which has no accesses yet. */
void ss_line_add_insn(struct ss_line_reader *reader, const struct ss_insn *insn, bool taken);

/* The instruction that accesses are added to, and those it has so far; NULL if there is none. */
struct ss_insn *ss_line_last_insn(struct ss_line_reader *reader, const struct ss_access **accesses,
                                  const uint64_t **addresses);

/* There must be a last instruction, with fewer than 255 accesses. */
void ss_line_add_access(struct ss_line_reader *reader, struct ss_access access, uint64_t address);

/* At most one a line. */
void ss_line_add_event(struct ss_line_reader *reader, uint32_t kind, uint64_t value);

/* Says which thread the next instruction belongs to; adds a switch to it if need be. */
void ss_line_set_thread(struct ss_line_reader *reader, uint32_t thread);

/* Cuts the next word off `*text` at any of `separators`. NULL if there is none. */
char *ss_next_word(char **text, const char *separators);

/* These take the whole of `word`, which may be NULL. Hexadecimal may start with 0x. */
bool ss_parse_hex(const char *word, uint64_t *value);
bool ss_parse_decimal(const char *word, uint64_t most, uint64_t *value);

#endif

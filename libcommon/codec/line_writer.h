/* What the writers of text traces share. They avoid printf, which would take most of their time. */
#ifndef SS_CODEC_LINE_WRITER_H
#define SS_CODEC_LINE_WRITER_H

#include "base/output.h"
#include "stream/stream.h"

/* One run of an instruction. */
struct ss_insn_run {
    const struct ss_insn *insn;
    const struct ss_access *accesses;
    const uint64_t *addresses;
    unsigned n_accesses; /* 0 if the stream has no addresses */
    uint64_t position;
    uint32_t thread;
    bool taken, has_sizes;
};

/* Each puts its lines at `text`, which has room for 255 accesses, and returns their end. */
struct ss_line_format {
    char *(*put_insn)(char *text, const struct ss_insn_run *run);
    char *(*put_event)(char *text, const struct ss_event *event); /* or NULL */
};

void ss_line_write(struct ss_output *output, const struct ss_line_format *format,
                   const struct ss_batch *batch, bool has_sizes);

char *ss_put_hex(char *text, uint64_t value, unsigned min_digits);
char *ss_put_decimal(char *text, uint64_t value);

#endif

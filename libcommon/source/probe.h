/* The host's end of the channel: the instructions of a command under the probe, as a stream. */
#ifndef SS_SOURCE_PROBE_H
#define SS_SOURCE_PROBE_H

#include "source/launch.h"
#include "source/symbols.h"

struct ss_probe;

/* Launches it, adding the probe's --channel option. The program waits for the first call below.
 * `wanted` is an enum ss_content, and `name` is for messages and must last. */
SS_MUST_USE enum ss_status ss_probe_open(const struct ss_launch *launch, const char *name,
                                         unsigned wanted, struct ss_probe **probe,
                                         struct ss_error *err);

/* What its batches carry. */
unsigned ss_probe_content(unsigned wanted);

/* As ss_stream_ops.next, with blocks added to `code`, which is the same at each call. By SS_END the
 * process has ended; whether it ended well is for the caller to ask. */
SS_MUST_USE enum ss_status ss_probe_next(struct ss_probe *probe, struct ss_code *code,
                                         struct ss_batch *batch, struct ss_error *err);

/* As ss_stream_ops.seek. The program runs on at full speed, and is only counted. */
SS_MUST_USE enum ss_status ss_probe_seek(struct ss_probe *probe, struct ss_stream *stream,
                                         uint64_t position, uint64_t produced,
                                         struct ss_error *err);

/* The names of the code run so far, as far as Valgrind knows them. */
struct ss_symbols *ss_probe_symbols(struct ss_probe *probe);

const struct ss_launched *ss_probe_process(const struct ss_probe *probe);

/* Takes NULL. Kills the process unless it has ended. */
void ss_probe_close(struct ss_probe *probe);

#endif

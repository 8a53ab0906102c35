/* A recording as a stream. */
#ifndef SS_SOURCE_REPLAY_H
#define SS_SOURCE_REPLAY_H

#include "base/input.h"
#include "stream/stream.h"

/* `wanted` is an enum ss_content. Nothing runs until the stream is first read or skipped, and a
 * skip starts from the last piece before its goal, so that one stream for each core can share a
 * pass. A replay that diverges makes the stream fail. `input` stays the caller's. */
SS_MUST_USE enum ss_status ss_replay_open(struct ss_input *input, unsigned wanted,
                                          struct ss_stream **stream, struct ss_error *err);

#endif

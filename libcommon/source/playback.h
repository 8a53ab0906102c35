/* One probe replaying a recording, and the thread that feeds it the log. */
#ifndef SS_SOURCE_PLAYBACK_H
#define SS_SOURCE_PLAYBACK_H

#include "source/summary.h"
#include "stream/stream.h"

#include <pthread.h>

/* An open recording, which any number of playbacks may share. */
struct ss_recording {
    struct ss_chunk_file file;
    struct ss_summary summary;
};

/* Close it either way. */
SS_MUST_USE enum ss_status ss_recording_open(struct ss_recording *recording, const char *path,
                                             struct ss_error *err);
void ss_recording_close(struct ss_recording *recording);

struct ss_playback_options {
    const struct ss_recording *recording;
    size_t first_piece;
    bool one_piece;  /* stop at its end */
    unsigned wanted; /* enum ss_content */
    /* If not 0, the probe makes a piece about this often, and sends the images back on `fd`. */
    uint64_t cut_insns;
    bool cuts_strictly; /* even where a piece's image is large for its length */
};

/* All zeros is none. It must not move while it is open. */
struct ss_playback {
    struct ss_playback_options options;
    struct ss_stream *probe;
    int fd;

    pthread_t feeder;
    bool is_feeding;
    enum ss_status feed_status;
    struct ss_error feed_error;
};

/* Close it either way. */
SS_MUST_USE enum ss_status ss_playback_open(struct ss_playback *playback,
                                            const struct ss_playback_options *options,
                                            struct ss_error *err);

/* Takes the outcome of a call on `probe`, and returns the playback's: if the probe failed because
 * the file is damaged, that is what the message says. */
SS_MUST_USE enum ss_status ss_playback_outcome(struct ss_playback *playback, enum ss_status status,
                                               struct ss_error *err);

/* Replays to the end with no consumer. `label` names the step in a line of progress, or is NULL. */
SS_MUST_USE enum ss_status ss_playback_run(struct ss_playback *playback, const char *label,
                                           struct ss_error *err);

void ss_playback_close(struct ss_playback *playback);

#endif

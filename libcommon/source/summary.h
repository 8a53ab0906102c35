/* What a recording holds after its log: the summary, and the names of functions. */
#ifndef SS_SOURCE_SUMMARY_H
#define SS_SOURCE_SUMMARY_H

#include "base/map.h"
#include "source/chunks.h"
#include "source/recording.h"

struct ss_piece {
    uint64_t position, thread;
    uint64_t image_offset; /* 0 for the first piece, whose log starts with its image */
    struct ss_place log;   /* just after the stop at which it starts */
};

/* All zeros is empty. */
struct ss_summary {
    struct ss_recording_info info;
    struct ss_piece *pieces; /* info.n_pieces of them */
    struct ss_map watches;   /* pc to a bit for each enum ss_stop within a block there */
    size_t files_room, pieces_room, starts_room;
};

/* Leaves only the first piece, which every recording has. */
void ss_summary_reset_pieces(struct ss_summary *summary);

/* Takes in one entry, and passes over kinds that it does not know. False if it makes no sense. */
bool ss_summary_add(struct ss_summary *summary, const struct ss_log_entry *entry);

/* Clear `summary` either way. */
SS_MUST_USE enum ss_status ss_summary_read(struct ss_summary *summary,
                                           const struct ss_chunk_file *file, struct ss_error *err);

/* Adds to `symbols` what ss_summary_write was given. */
SS_MUST_USE enum ss_status ss_summary_read_symbols(const struct ss_chunk_file *file,
                                                   struct ss_buffer *symbols, struct ss_error *err);

/* `symbols` is from ss_symbols_save. */
void ss_summary_write(const struct ss_summary *summary, const struct ss_buffer *symbols,
                      struct ss_chunk_writer *writer);

void ss_summary_clear(struct ss_summary *summary);

#endif

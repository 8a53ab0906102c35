/* The probe's notes, which say what its block ids stand for. */
#ifndef SS_SOURCE_NOTES_H
#define SS_SOURCE_NOTES_H

#include "source/channel.h"
#include "source/symbols.h"

/* All zeros is empty. */
struct ss_notes {
    struct ss_symbols symbols;
    struct ss_buffer blocks; /* a block is decoded when it first runs, and many never do */
    size_t *offsets;         /* into `blocks`, by the probe's id */
    uint32_t *ids_plus_one;  /* in the stream's code, by the probe's id */
    size_t offsets_room, ids_room;
};

/* Keeps the chunk's notes. */
void ss_notes_add(struct ss_notes *notes, const struct ss_chunk *chunk);

/* Puts the stream's ids for the chunk's blocks into `ids`, and adds new blocks to `code`. */
void ss_notes_translate(struct ss_notes *notes, const struct ss_chunk *chunk, struct ss_code *code,
                        uint32_t *ids);

void ss_notes_clear(struct ss_notes *notes);

#endif

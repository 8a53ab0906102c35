/* The ids that a BBV file gives to blocks: from 1, in the order that they first ran. */
#ifndef SS_PROFILE_BLOCK_TABLE_H
#define SS_PROFILE_BLOCK_TABLE_H

#include "base/map.h"
#include "base/table.h"
#include "profile/unit_profile.h"

struct ss_table_block {
    uint64_t pc;
    uint64_t n_insns, unit_insns; /* in all, and in the unit that is being written */
};

/* All zeros is empty. */
struct ss_block_table {
    struct ss_map ids;
    struct ss_table_block *blocks; /* by id */
    uint64_t *in_unit;             /* a bit for each id, so that a line comes out sorted */
    char *line;
    size_t n_blocks, blocks_room, in_unit_room, line_room;
};

/* Adds the unit's blocks, and writes its line of the BBV file unless `bbv` is NULL. */
void ss_block_table_add(struct ss_block_table *table, const struct ss_unit_profile *unit,
                        struct ss_output *bbv);

#define SS_BLOCK_COLUMNS "block address instructions function object"

/* A row for each block, with the names that `stream` knows. */
void ss_block_table_write(const struct ss_block_table *table, struct ss_stream *stream,
                          struct ss_table *rows);

void ss_block_table_clear(struct ss_block_table *table);

#endif

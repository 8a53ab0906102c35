/* The function and object of each block that a program ran. */
#ifndef SS_SOURCE_SYMBOLS_H
#define SS_SOURCE_SYMBOLS_H

#include "base/map.h"
#include "base/memory.h"
#include "stream/stream.h"

/* All zeros is empty. */
struct ss_symbols {
    struct ss_map by_pc, by_name;
    struct ss_strings names;
};

/* Replaces what was known of `pc`. A name that is not known is "". */
void ss_symbols_add(struct ss_symbols *symbols, uint64_t pc, const struct ss_symbol *symbol);

/* False unless a block starts at `pc`. The names last until the table is cleared. */
bool ss_symbols_find(struct ss_symbols *symbols, uint64_t pc, struct ss_symbol *symbol);

/* Adds the table to `packed`, in the form that a recording keeps, little-endian: a u32 count of
 * names, each ending in a zero byte; then to the end, by rising pc, 16 bytes for each block: u64
 * its pc less the one before, u32 the function's name times 2 plus 1 if it starts there, u32 the
 * object's name. Names are numbered from 0. */
void ss_symbols_save(const struct ss_symbols *symbols, struct ss_buffer *packed);

/* Adds what ss_symbols_save wrote. The message names no file. */
SS_MUST_USE enum ss_status ss_symbols_load(struct ss_symbols *symbols, const void *packed,
                                           size_t size, struct ss_error *err);

void ss_symbols_clear(struct ss_symbols *symbols);

#endif

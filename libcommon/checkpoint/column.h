/* A column of numbers, each in groups of seven bits from the lowest. The first bytes of all the
 * numbers, the second bytes and the rest are packed apart, since they have little in common. */
#ifndef SS_CHECKPOINT_COLUMN_H
#define SS_CHECKPOINT_COLUMN_H

#include "base/memory.h"

#include <stdbool.h>

enum { SS_COLUMN_PLANES = 3, SS_COLUMN_MORE = 0x80, SS_COLUMN_MAX_NUMBER_BYTES = 10 };

/* All zeros is empty. It is either written and packed, or unpacked and read. */
struct ss_column {
    struct ss_buffer planes[SS_COLUMN_PLANES];
    size_t read_bytes[SS_COLUMN_PLANES];
    bool overrun; /* a read went past the end, and gave 0 */
};

static inline void ss_column_put(struct ss_column *column, uint64_t value)
{
    for (unsigned n = 0;; n += n < SS_COLUMN_PLANES - 1, value >>= 7) {
        struct ss_buffer *plane = &column->planes[n];
        SS_RESERVE(plane->data, plane->room, plane->size + 1);
        plane->data[plane->size++] = (uint8_t)(value | (value >> 7 ? SS_COLUMN_MORE : 0));
        if (!(value >> 7))
            return;
    }
}

static inline uint64_t ss_column_get(struct ss_column *column)
{
    uint64_t value = 0;
    for (unsigned n = 0, shift = 0; shift < 64; n += n < SS_COLUMN_PLANES - 1, shift += 7) {
        if (column->read_bytes[n] == column->planes[n].size)
            break;
        uint8_t byte = column->planes[n].data[column->read_bytes[n]++];
        value |= (uint64_t)(byte & ~SS_COLUMN_MORE) << shift;
        if (!(byte & SS_COLUMN_MORE))
            return value;
    }
    column->overrun = true;
    return 0;
}

/* A value as its difference from `base`: 0, -1, 1, -2 are stored as 0, 1, 2, 3. */
static inline void ss_column_put_near(struct ss_column *column, uint64_t base, uint64_t value)
{
    ss_column_put(column, (value - base) << 1 ^ -((value - base) >> 63));
}

static inline uint64_t ss_column_get_near(struct ss_column *column, uint64_t base)
{
    uint64_t folded = ss_column_get(column);
    return base + (folded >> 1 ^ -(folded & 1));
}

/* Adds columns to `packed`, and clears them. */
void ss_columns_pack(struct ss_column *columns, size_t n_columns, struct ss_buffer *packed);

/* Fills empty columns of at most `max_numbers` each from `*offset`, which moves past them. It may
 * leave out all but the first `n_wanted` numbers. Clear the columns either way. */
SS_MUST_USE bool ss_columns_unpack(struct ss_column *columns, size_t n_columns,
                                   uint64_t max_numbers, uint64_t n_wanted,
                                   const struct ss_buffer *packed, size_t *offset);

/* Returns whether no read went past the end of any. */
bool ss_columns_clear(struct ss_column *columns, size_t n_columns);

#endif

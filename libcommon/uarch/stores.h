/* Stores that have not yet reached the cache, by aligned word, so that loads can find them. Two
 * words may share a slot, in which case the older store is forgotten. */
#ifndef SS_UARCH_STORES_H
#define SS_UARCH_STORES_H

#include "base/error.h"

enum { SS_WORD_BYTES = 8, SS_STORE_SLOT_BITS = 10 };

struct ss_stored_word {
    uint64_t word;
    uint64_t data_cycle;    /* when a load could have the data */
    uint64_t written_cycle; /* when the cache has it */
    uint64_t bytes;         /* a bit for each */
};

/* All zeros is empty. */
struct ss_stores {
    struct ss_stored_word slots[1 << SS_STORE_SLOT_BITS];
};

static inline struct ss_stored_word *ss_stores_slot(struct ss_stores *stores, uint64_t word)
{
    return &stores->slots[(word ^ word >> SS_STORE_SLOT_BITS) % SS_LENGTH(stores->slots)];
}

/* A bit for each byte of an access that lies within one word. */
static inline uint64_t ss_word_bytes(uint64_t address, uint64_t size_bytes)
{
    static const uint8_t low_bits[SS_WORD_BYTES + 1] = {0, 1, 3, 7, 15, 31, 63, 127, 255};
    return (uint64_t)low_bits[size_bytes] << address % SS_WORD_BYTES;
}

/* Records a store within one word. Bytes beside it that are unwritten at `now_cycle` join it. */
static inline void ss_stores_add(struct ss_stores *stores, uint64_t address, uint64_t size_bytes,
                                 uint64_t now_cycle, uint64_t data_cycle, uint64_t written_cycle)
{
    uint64_t word = address / SS_WORD_BYTES, bytes = ss_word_bytes(address, size_bytes);
    struct ss_stored_word *slot = ss_stores_slot(stores, word);
    if (slot->bytes & ~bytes && slot->word == word && slot->written_cycle > now_cycle) {
        bytes |= slot->bytes;
        data_cycle = SS_MAX(data_cycle, slot->data_cycle);
    }
    *slot = (struct ss_stored_word){word, data_cycle, written_cycle, bytes};
}

/* The store that a load within one word takes its data from if it issues at `cycle`, or NULL. */
static inline const struct ss_stored_word *
ss_stores_find(struct ss_stores *stores, uint64_t address, uint64_t size_bytes, uint64_t cycle)
{
    const struct ss_stored_word *slot = ss_stores_slot(stores, address / SS_WORD_BYTES);
    if (slot->written_cycle <= cycle || slot->word != address / SS_WORD_BYTES)
        return NULL;
    return slot->bytes & ss_word_bytes(address, size_bytes) ? slot : NULL;
}

#endif

/* The static half of an lbtc chunk: each block that runs in it, described once. */
#ifndef SS_CODEC_CHUNK_CODE_H
#define SS_CODEC_CHUNK_CODE_H

#include "codec/range.h"
#include "stream/code.h"

/* Limits of the format. */
enum {
    SS_MAX_BLOCK_INSNS = 1 << 12,
    SS_MAX_BLOCK_ACCESSES = 1 << 14,
    SS_MAX_CHUNK_CODE = 1 << 19 /* instructions in all its blocks, and also accesses */
};

/* All zeros is empty. */
struct ss_chunk_code {
    struct ss_code table; /* no block is marked taken: the two ways of a branch share one */
    uint8_t *ways;        /* by block: enum ss_ways */
    size_t ways_room;
};

uint32_t ss_chunk_code_add(struct ss_chunk_code *code, const struct ss_insn *insns,
                           uint32_t n_insns, const struct ss_access *accesses, unsigned ways);

/* Copies `code` to the empty `sorted` in order of address, and returns each block's new id. */
uint32_t *ss_chunk_code_sort(const struct ss_chunk_code *code, struct ss_chunk_code *sorted);

/* Writes `code`, or reads `n_blocks` into it. `n_insns` is their total, and sizes the tables. */
void ss_chunk_code_transfer(struct ss_range *range, struct ss_chunk_code *code, uint32_t n_blocks,
                            uint32_t n_insns);

/* A site is one access of the instruction at one pc, whichever block holds it. Returns the site of
 * each access in the table, numbered from 0 as they first appear. */
uint32_t *ss_chunk_code_sites(const struct ss_code *table, uint32_t *n_sites);

void ss_chunk_code_clear(struct ss_chunk_code *code);

#endif

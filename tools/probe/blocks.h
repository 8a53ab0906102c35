/* The blocks that the probe has seen. The host is told of each once. */
#ifndef SS_PROBE_BLOCKS_H
#define SS_PROBE_BLOCKS_H

#include "pub_tool_basics.h"

#include "source/channel.h"

/* Straight-line code, as Valgrind translates it. */
struct block_shape {
    Addr pc;
    UInt n_insns, n_accesses;
    UChar length_bytes[SS_BLOCK_MAX_INSNS], insn_accesses[SS_BLOCK_MAX_INSNS];
    struct ss_access accesses[SS_BLOCK_MAX_ACCESSES];
};

/* The block of that shape which ends after `n_accesses`: only its last instruction can lack some.
 * Blocks last for ever. */
const struct ss_block_note *blocks_intern(const struct block_shape *shape, UInt n_accesses,
                                          Bool jumped);

const struct ss_block_note *blocks_find(UInt id);

/* How many of the block's instructions lie before `pc`. */
UInt blocks_insns_before(const struct ss_block_note *block, Addr pc);

/* The block made of the first `n_insns` of another. */
const struct ss_block_note *blocks_first_part(const struct ss_block_note *whole, UInt n_insns);

/* Tells the host the function and object that hold `pc`, if Valgrind knows them. */
void blocks_send_symbol(Addr pc);

#endif

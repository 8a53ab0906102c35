/* Builds batches from single instructions. */
#ifndef SS_CHECKPOINT_TAPE_H
#define SS_CHECKPOINT_TAPE_H

#include "stream/stream.h"

enum { SS_TAPE_BLOCK_INSNS = 64 };

/* All zeros is an empty tape at position 0. */
struct ss_tape {
    struct ss_code code;
    uint64_t position; /* of the first instruction that is not yet in a batch */
    uint32_t thread;   /* running there */
    uint32_t last_thread;
    uint64_t n_insns;

    uint32_t *blocks;
    uint64_t *addresses;
    struct ss_event *events;
    size_t n_blocks, n_addresses, n_events;
    size_t blocks_room, addresses_room, events_room;

    /* The block that is being formed. */
    struct ss_insn insns[SS_TAPE_BLOCK_INSNS];
    struct ss_access *accesses;
    uint32_t n_open_insns;
    size_t n_open_accesses, accesses_room;
};

/* `accesses` and `addresses` have insn->n_accesses entries; NULL `addresses` stands for zeros. */
void ss_tape_add(struct ss_tape *tape, const struct ss_insn *insn, const struct ss_access *accesses,
                 const uint64_t *addresses, bool taken);

/* Adds a switch to `thread`, unless it is running. */
void ss_tape_switch_thread(struct ss_tape *tape, uint32_t thread);

/* Adds a batch's instructions and events. */
void ss_tape_add_batch(struct ss_tape *tape, const struct ss_batch *batch);

/* Ends the open block, and gives all that was added since the last call. The batch lasts until more
 * is added. */
struct ss_batch ss_tape_take(struct ss_tape *tape);

void ss_tape_clear(struct ss_tape *tape);

#endif

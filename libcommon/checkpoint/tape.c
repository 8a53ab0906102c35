#include "checkpoint/tape.h"

#include "base/memory.h"

static void close_block(struct ss_tape *tape, bool taken)
{
    if (!tape->n_open_insns)
        return;
    SS_RESERVE(tape->blocks, tape->blocks_room, tape->n_blocks + 1);
    tape->blocks[tape->n_blocks++] =
        ss_code_intern(&tape->code, tape->insns, tape->n_open_insns, tape->accesses, taken);
    tape->n_open_insns = 0;
    tape->n_open_accesses = 0;
}

/* Where a format gives no lengths, any short step forward may be the next instruction. */
static bool follows(const struct ss_insn *before, const struct ss_insn *insn)
{
    uint64_t step = insn->pc - before->pc;
    return before->length_bytes ? step == before->length_bytes : step - 1 < SS_MAX_INSN_BYTES;
}

void ss_tape_add(struct ss_tape *tape, const struct ss_insn *insn, const struct ss_access *accesses,
                 const uint64_t *addresses, bool taken)
{
    if (tape->n_open_insns && !follows(&tape->insns[tape->n_open_insns - 1], insn))
        close_block(tape, false);
    SS_RESERVE(tape->accesses, tape->accesses_room, tape->n_open_accesses + insn->n_accesses);
    SS_RESERVE(tape->addresses, tape->addresses_room, tape->n_addresses + insn->n_accesses);
    for (unsigned i = 0; i < insn->n_accesses; i++) {
        tape->accesses[tape->n_open_accesses++] = accesses[i];
        tape->addresses[tape->n_addresses++] = addresses ? addresses[i] : 0;
    }
    tape->insns[tape->n_open_insns++] = *insn;
    tape->n_insns++;
    if (insn->branch || taken || tape->n_open_insns == SS_TAPE_BLOCK_INSNS)
        close_block(tape, taken);
}

static void add_event(struct ss_tape *tape, struct ss_event event)
{
    SS_RESERVE(tape->events, tape->events_room, tape->n_events + 1);
    tape->events[tape->n_events++] = event;
    if (event.kind == SS_EVENT_THREAD_SWITCH)
        tape->last_thread = (uint32_t)event.value;
}

void ss_tape_switch_thread(struct ss_tape *tape, uint32_t thread)
{
    if (thread != tape->last_thread)
        add_event(tape, (struct ss_event){tape->position + tape->n_insns, thread,
                                          SS_EVENT_THREAD_SWITCH});
}

void ss_tape_add_batch(struct ss_tape *tape, const struct ss_batch *batch)
{
    ss_tape_switch_thread(tape, batch->thread);
    for (size_t i = 0; i < batch->n_events; i++) {
        struct ss_event event = batch->events[i];
        event.position += tape->position + tape->n_insns - batch->position;
        add_event(tape, event);
    }
    const struct ss_code *code = batch->code;
    const uint64_t *addresses = batch->addresses;
    for (size_t b = 0; b < batch->n_blocks; b++) {
        const struct ss_block *block = &code->blocks[batch->blocks[b]];
        size_t access = block->first_access;
        for (uint32_t i = 0; i < block->n_insns; i++) {
            const struct ss_insn *insn = &code->insns[block->first_insn + i];
            ss_tape_add(tape, insn, code->accesses + access, addresses,
                        block->taken && i + 1 == block->n_insns);
            access += insn->n_accesses;
            addresses = addresses ? addresses + insn->n_accesses : NULL;
        }
    }
}

struct ss_batch ss_tape_take(struct ss_tape *tape)
{
    close_block(tape, false);
    struct ss_batch batch = {.code = &tape->code,
                             .blocks = tape->blocks,
                             .n_blocks = tape->n_blocks,
                             .addresses = tape->addresses,
                             .n_addresses = tape->n_addresses,
                             .events = tape->events,
                             .n_events = tape->n_events,
                             .position = tape->position,
                             .n_insns = tape->n_insns,
                             .thread = tape->thread};
    tape->thread = tape->last_thread;
    tape->position += tape->n_insns;
    tape->n_insns = tape->n_blocks = tape->n_addresses = tape->n_events = 0;
    return batch;
}

void ss_tape_clear(struct ss_tape *tape)
{
    ss_code_clear(&tape->code);
    free(tape->blocks);
    free(tape->addresses);
    free(tape->events);
    free(tape->accesses);
}

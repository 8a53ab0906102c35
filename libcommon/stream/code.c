#include "stream/code.h"

#include "base/memory.h"

#include <string.h>
#include <xxhash.h>

_Static_assert(sizeof(struct ss_insn) == 40, "instructions are compared as bytes");

struct ss_code_slot {
    uint32_t hash;
    uint32_t id_plus_one;
};

/* `block` describes the content, which `insns` and `accesses` hold. */
static struct ss_code_slot *find(const struct ss_code *code, const struct ss_block *block,
                                 const struct ss_insn *insns, const struct ss_access *accesses,
                                 uint32_t hash)
{
    for (size_t at = hash;; at++) {
        struct ss_code_slot *slot = &code->slots[at & (code->slots_room - 1)];
        if (!slot->id_plus_one)
            return slot;
        if (slot->hash != hash)
            continue;
        const struct ss_block *old = &code->blocks[slot->id_plus_one - 1];
        if (old->n_insns == block->n_insns && old->taken == block->taken &&
            old->leader_pc == block->leader_pc &&
            memcmp(code->insns + old->first_insn, insns, block->n_insns * sizeof *insns) == 0 &&
            (!block->n_accesses || memcmp(code->accesses + old->first_access, accesses,
                                          block->n_accesses * sizeof *accesses) == 0))
            return slot;
    }
}

static void grow_slots(struct ss_code *code)
{
    struct ss_code_slot *old = code->slots;
    size_t old_room = code->slots_room;
    code->slots_room = old_room ? old_room * 2 : 256;
    code->slots = SS_NEW(struct ss_code_slot, code->slots_room);
    for (size_t i = 0; i < old_room; i++) {
        size_t at = old[i].hash;
        while (old[i].id_plus_one && code->slots[at & (code->slots_room - 1)].id_plus_one)
            at++;
        if (old[i].id_plus_one)
            code->slots[at & (code->slots_room - 1)] = old[i];
    }
    free(old);
}

static uint32_t count_accesses(const struct ss_insn *insns, uint32_t n_insns)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < n_insns; i++)
        count += insns[i].n_accesses;
    return count;
}

/* Completes `block` from its instructions, and adds it unless it is there already. */
static uint32_t place(struct ss_code *code, struct ss_block block, const struct ss_insn *insns,
                      const struct ss_access *accesses, bool *added)
{
    const struct ss_insn *last = &insns[block.n_insns - 1];
    block.pc = insns->pc;
    block.last_pc = last->pc;
    block.last_length_bytes = last->length_bytes;
    block.branch = last->branch;
    block.n_accesses = count_accesses(insns, block.n_insns);

    uint64_t hash =
        XXH3_64bits_withSeed(insns, block.n_insns * sizeof *insns, block.leader_pc + block.taken);
    hash = XXH3_64bits_withSeed(accesses, block.n_accesses * sizeof *accesses, hash);
    if (code->n_blocks * 2 >= code->slots_room)
        grow_slots(code);
    struct ss_code_slot *slot = find(code, &block, insns, accesses, (uint32_t)hash);
    *added = !slot->id_plus_one;
    if (*added) {
        SS_RESERVE(code->blocks, code->blocks_room, code->n_blocks + 1);
        code->blocks[code->n_blocks++] = block;
        *slot = (struct ss_code_slot){(uint32_t)hash, (uint32_t)code->n_blocks};
    }
    return slot->id_plus_one - 1;
}

uint32_t ss_code_intern(struct ss_code *code, const struct ss_insn *insns, uint32_t n_insns,
                        const struct ss_access *accesses, bool taken)
{
    struct ss_block block = {.leader_pc = insns->pc,
                             .first_insn = (uint32_t)code->n_insns,
                             .n_insns = n_insns,
                             .first_access = (uint32_t)code->n_accesses,
                             .taken = taken};
    bool added;
    uint32_t id = place(code, block, insns, accesses, &added);
    if (added) {
        uint32_t n_accesses = code->blocks[id].n_accesses;
        SS_RESERVE(code->insns, code->insns_room, code->n_insns + n_insns);
        SS_RESERVE(code->accesses, code->accesses_room, code->n_accesses + n_accesses);
        memcpy(code->insns + code->n_insns, insns, n_insns * sizeof *insns);
        if (n_accesses)
            memcpy(code->accesses + code->n_accesses, accesses, n_accesses * sizeof *accesses);
        code->n_insns += n_insns;
        code->n_accesses += n_accesses;
    }
    return id;
}

uint32_t ss_code_slice(struct ss_code *code, uint32_t id, uint32_t from, uint32_t n_insns)
{
    struct ss_block block = code->blocks[id];
    block.taken = block.taken && from + n_insns == block.n_insns;
    block.first_access += count_accesses(code->insns + block.first_insn, from);
    block.first_insn += from;
    block.n_insns = n_insns;
    bool added;
    return place(code, block, code->insns + block.first_insn, code->accesses + block.first_access,
                 &added);
}

void ss_code_clear(struct ss_code *code)
{
    free(code->blocks);
    free(code->insns);
    free(code->accesses);
    free(code->slots);
    *code = (struct ss_code){0};
}

const char *ss_class_name(enum ss_class op_class)
{
    static const char *const names[SS_CLASS_COUNT] = {
        "alu",    "move",   "mul", "div",    "fp_add", "fp_mul", "fp_div",
        "vector", "branch", "nop", "string", "atomic", "serial"};
    return names[op_class];
}

const char *ss_branch_name(enum ss_branch branch)
{
    static const char *const names[SS_BRANCH_COUNT] = {
        "none", "conditional", "jump", "indirect_jump", "call", "indirect_call", "return", "other"};
    return names[branch];
}

#include "source/notes.h"

#include "source/decode.h"

#include <string.h>

static void add_block(struct ss_notes *notes, const struct ss_block_note *block)
{
    SS_RESERVE(notes->offsets, notes->offsets_room, (size_t)block->id + 1);
    SS_RESERVE(notes->ids_plus_one, notes->ids_room, (size_t)block->id + 1);
    notes->offsets[block->id] = notes->blocks.size;
    ss_buffer_add(&notes->blocks, block, block->note.size_bytes);
}

static void add_symbol(struct ss_notes *notes, const struct ss_note *note)
{
    const char *function = (const char *)(note + 1);
    struct ss_symbol symbol = {function, function + strlen(function) + 1, note->is_entry};
    ss_symbols_add(&notes->symbols, note->pc, &symbol);
}

void ss_notes_add(struct ss_notes *notes, const struct ss_chunk *chunk)
{
    for (size_t at = 0; at < chunk->n_note_bytes;) {
        const struct ss_note *note = (const struct ss_note *)(chunk->notes + at);
        if (note->kind == SS_NOTE_BLOCK)
            add_block(notes, (const struct ss_block_note *)note);
        else
            add_symbol(notes, note);
        at += note->size_bytes;
    }
}

static uint32_t decode_block(const struct ss_block_note *block, struct ss_code *code)
{
    struct ss_insn insns[SS_BLOCK_MAX_INSNS];
    const uint8_t *bytes = ss_block_note_bytes(block);
    enum ss_branch branch = SS_BRANCH_NONE;
    for (size_t i = 0, offset = 0; i < block->n_insns; offset += block->insns[i++].length_bytes) {
        ss_decode_insn(block->note.pc + offset, bytes + offset, block->insns[i].length_bytes,
                       block->insns[i].n_accesses, &insns[i]);
        branch = insns[i].branch;
    }
    bool taken = branch == SS_BRANCH_CONDITIONAL ? block->jumped : branch != SS_BRANCH_NONE;
    return ss_code_intern(code, insns, block->n_insns, ss_block_note_accesses(block), taken);
}

void ss_notes_translate(struct ss_notes *notes, const struct ss_chunk *chunk, struct ss_code *code,
                        uint32_t *ids)
{
    uint32_t *known = notes->ids_plus_one;
#pragma GCC unroll 4
    for (size_t i = 0, count = chunk->n_blocks; i < count; i++) {
        uint32_t id = chunk->blocks[i];
        if (__builtin_expect(!known[id], 0)) {
            const void *block = notes->blocks.data + notes->offsets[id];
            known[id] = decode_block(block, code) + 1;
        }
        ids[i] = known[id] - 1;
    }
}

void ss_notes_clear(struct ss_notes *notes)
{
    ss_symbols_clear(&notes->symbols);
    ss_buffer_clear(&notes->blocks);
    free(notes->offsets);
    free(notes->ids_plus_one);
    *notes = (struct ss_notes){0};
}

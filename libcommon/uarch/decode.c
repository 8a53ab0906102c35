#include "uarch/decode.h"

#include <string.h>

static const struct {
    uint8_t port, flags;
} needs[SS_CLASS_COUNT] = {
    [SS_CLASS_ALU] = {SS_PORT_ALU, 0},
    [SS_CLASS_MOVE] = {SS_PORT_ALU, 0},
    [SS_CLASS_MUL] = {SS_PORT_MUL, 0},
    [SS_CLASS_DIV] = {SS_PORT_MUL, SS_OP_DIVIDES},
    [SS_CLASS_FP_ADD] = {SS_PORT_FP_ADD, 0},
    [SS_CLASS_FP_MUL] = {SS_PORT_FP_MUL, 0},
    [SS_CLASS_FP_DIV] = {SS_PORT_FP_MUL, SS_OP_DIVIDES},
    [SS_CLASS_VECTOR] = {SS_PORT_FP_ADD, 0},
    [SS_CLASS_BRANCH] = {SS_PORT_ALU, 0},
    [SS_CLASS_NOP] = {SS_NO_PORT, 0},
    [SS_CLASS_STRING] = {SS_PORT_ALU, SS_OP_IGNORES_LOADS},
    [SS_CLASS_ATOMIC] = {SS_PORT_ALU, SS_OP_WAITS_FOR_ALL},
    [SS_CLASS_SERIAL] = {SS_PORT_ALU, SS_OP_WAITS_FOR_ALL | SS_OP_BLOCKS_ALL},
};

void ss_decoder_follow(struct ss_decoder *decoder, const struct ss_config *config,
                       const struct ss_stream *stream)
{
    ss_decoder_clear(decoder);
    decoder->config = config;
    decoder->content = stream->content;
}

void ss_decoder_clear(struct ss_decoder *decoder)
{
    free(decoder->blocks);
    free(decoder->ops);
    free(decoder->touches);
    *decoder = (struct ss_decoder){0};
}

/* Fills in the op's registers, and says whether they are few enough for a common shape.
 *
 * The order of instructions stands for the instruction pointer, so that is no dependence, and its
 * number can take the unused results. Nor does anything wait for a push, pop, call or return to
 * move the stack pointer: processors do that as they decode. */
static bool decode_registers(const struct ss_insn *insn, bool knows_operands, struct ss_op *op)
{
    size_t n_sources = 0, n_address_sources = 0, n_destinations = 0;
    bool uses_stack = false;
    for (size_t i = 0; i < SS_MAX_SOURCES; i++) {
        uint8_t source = insn->sources[i];
        if (!source || source == SS_REG_IP)
            continue;
        if (insn->n_accesses && (!knows_operands || insn->address_sources >> i & 1)) {
            op->address_sources[n_address_sources++] = source;
            uses_stack |= source == SS_REG_SP;
        } else {
            op->sources[n_sources++] = source;
        }
    }
    memset(op->destinations, SS_REG_IP, sizeof op->destinations);
    for (size_t i = 0; i < SS_MAX_DESTINATIONS; i++) {
        uint8_t written = insn->destinations[i];
        if (written && written != SS_REG_IP && !(written == SS_REG_SP && uses_stack))
            op->destinations[n_destinations++] = written;
    }
    return n_sources <= (insn->n_accesses ? SS_COMMON_DATA_SOURCES : SS_COMMON_SOURCES) &&
           n_address_sources <= SS_COMMON_SOURCES && n_destinations <= SS_COMMON_DESTINATIONS;
}

static struct ss_op decode_insn(const struct ss_decoder *decoder, const struct ss_insn *insn,
                                bool starts_with_store)
{
    bool has_classes = decoder->content & SS_HAS_CLASSES;
    enum ss_class op_class = has_classes        ? insn->op_class
                             : insn->branch     ? SS_CLASS_BRANCH
                             : insn->n_accesses ? SS_CLASS_MOVE
                                                : SS_CLASS_ALU;
    bool only_copies_memory = op_class == SS_CLASS_MOVE && insn->n_accesses;
    uint64_t latency = only_copies_memory ? 0 : decoder->config->latency_cycles[op_class];
    struct ss_op op = {.latency_cycles = (uint16_t)latency,
                       .port = latency ? needs[op_class].port : SS_NO_PORT,
                       .flags = needs[op_class].flags,
                       .n_accesses = decoder->content & SS_HAS_ADDRESSES ? insn->n_accesses : 0};
    bool is_common = decode_registers(insn, has_classes, &op) && !op.flags && op.n_accesses <= 1;
    op.shape = !is_common          ? SS_SHAPE_ANY
               : !op.n_accesses    ? SS_SHAPE_REGISTERS
               : starts_with_store ? SS_SHAPE_STORE
                                   : SS_SHAPE_LOAD;
    return op;
}

static void add_touch(struct ss_decoder *decoder, uint64_t pc, uint16_t size_bytes,
                      enum ss_touch_kind kind)
{
    SS_RESERVE(decoder->touches, decoder->touches_room, decoder->n_touches + 1);
    decoder->touches[decoder->n_touches++] =
        (struct ss_touch){pc, size_bytes ? size_bytes : 1, (uint8_t)kind, 0};
}

void ss_decoder_add(struct ss_decoder *decoder, const struct ss_code *code, uint32_t id)
{
    const struct ss_block *block = &code->blocks[id];
    SS_RESERVE(decoder->blocks, decoder->blocks_room, (size_t)id + 1);
    SS_RESERVE(decoder->ops, decoder->ops_room, decoder->n_ops + block->n_insns);
    struct ss_decoded_block *decoded = &decoder->blocks[id];
    decoded->first_op = (uint32_t)decoder->n_ops;
    decoded->first_touch = (uint32_t)decoder->n_touches;

    uint64_t line_bytes = decoder->config->levels[SS_L1I].block_bytes, fetched_line = UINT64_MAX;
    size_t next_access = block->first_access, fetch = 0;
    for (uint32_t i = 0; i < block->n_insns; i++) {
        const struct ss_insn *insn = &code->insns[block->first_insn + i];
        struct ss_op op =
            decode_insn(decoder, insn, insn->n_accesses && code->accesses[next_access].is_store);
        uint64_t last_line = (insn->pc + SS_MAX(insn->length_bytes, 1U) - 1) / line_bytes;
        if (insn->pc / line_bytes != fetched_line || last_line != fetched_line ||
            decoder->touches[fetch].n_ops == SS_MAX_FETCH_OPS) {
            fetch = decoder->n_touches;
            add_touch(decoder, insn->pc, insn->length_bytes, SS_TOUCH_FETCH);
            fetched_line = last_line;
        }
        decoder->touches[fetch].n_ops++;
        for (size_t a = 0; a < op.n_accesses; a++) {
            const struct ss_access *access = &code->accesses[next_access++];
            add_touch(decoder, insn->pc, access->size_bytes,
                      access->is_store ? SS_TOUCH_STORE : SS_TOUCH_LOAD);
        }
        decoder->ops[decoder->n_ops++] = op;
    }
    decoded->n_touches = (uint32_t)decoder->n_touches - decoded->first_touch;
}

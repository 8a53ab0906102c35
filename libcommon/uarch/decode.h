/* A stream's blocks in the form that the core model's loops want, made when each first runs. */
#ifndef SS_UARCH_DECODE_H
#define SS_UARCH_DECODE_H

#include "stream/stream.h"
#include "uarch/ports.h"

enum ss_touch_kind { SS_TOUCH_LOAD, SS_TOUCH_STORE, SS_TOUCH_FETCH };

/* One use of the memory hierarchy. A fetch is at `pc`, and comes wherever a block reaches a new
 * line; the others take the batch's next address. */
struct ss_touch {
    uint64_t pc;
    uint16_t size_bytes; /* at least 1 */
    uint8_t kind;        /* enum ss_touch_kind */
    uint8_t n_ops;       /* that a fetch brings */
};

enum { SS_MAX_FETCH_OPS = UINT8_MAX };

enum ss_op_flag {
    SS_OP_DIVIDES = 1 << 0,       /* keeps a divider for its whole latency */
    SS_OP_IGNORES_LOADS = 1 << 1, /* its registers are pointers and counts, not loaded data */
    SS_OP_WAITS_FOR_ALL = 1 << 2, /* starts once all before it have committed and stored */
    SS_OP_BLOCKS_ALL = 1 << 3     /* nothing after it is dispatched until it commits */
};

/* Most instructions have few registers, at most one access, and no flag. */
enum ss_op_shape { SS_SHAPE_REGISTERS, SS_SHAPE_LOAD, SS_SHAPE_STORE, SS_SHAPE_ANY };
enum { SS_COMMON_SOURCES = 3, SS_COMMON_DATA_SOURCES = 2, SS_COMMON_DESTINATIONS = 2 };

/* One instruction. Used register slots come first. The others hold a register that is never
 * written among sources, and one that is never read among destinations. */
struct ss_op {
    uint8_t sources[SS_MAX_SOURCES]; /* but for those that form addresses */
    uint8_t address_sources[SS_MAX_SOURCES];
    uint8_t destinations[SS_MAX_DESTINATIONS];
    uint16_t latency_cycles;
    uint8_t port;  /* enum ss_port, or SS_NO_PORT */
    uint8_t flags; /* enum ss_op_flag */
    uint8_t shape; /* enum ss_op_shape */
    uint8_t n_accesses;
};

/* It has as many ops as the block has instructions. */
struct ss_decoded_block {
    uint32_t first_op, first_touch;
    uint32_t n_touches; /* 0 until it is decoded */
};

struct ss_decoder {
    const struct ss_config *config;
    unsigned content;                /* of the stream */
    struct ss_decoded_block *blocks; /* by id */
    struct ss_op *ops;
    struct ss_touch *touches;
    size_t n_ops, n_touches;
    size_t blocks_room, ops_room, touches_room;
};

/* Forgets all blocks, and gets ready for those of `stream`. `decoder` starts as all zeros, and
 * `config` must outlive it. */
void ss_decoder_follow(struct ss_decoder *decoder, const struct ss_config *config,
                       const struct ss_stream *stream);
void ss_decoder_clear(struct ss_decoder *decoder);

void ss_decoder_add(struct ss_decoder *decoder, const struct ss_code *code, uint32_t id);

/* It may move the decoder's arrays. */
static inline struct ss_decoded_block ss_decode(struct ss_decoder *decoder,
                                                const struct ss_code *code, uint32_t id)
{
    if (id >= decoder->blocks_room || !decoder->blocks[id].n_touches)
        ss_decoder_add(decoder, code, id);
    return decoder->blocks[id];
}

#endif

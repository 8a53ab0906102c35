/* The static half of an instruction stream: what never changes between two runs of a block. */
#ifndef SS_STREAM_CODE_H
#define SS_STREAM_CODE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What kind of functional unit an instruction needs, apart from its memory accesses.
 * Traces store these values, so new ones go at the end. */
enum ss_class {
    SS_CLASS_ALU,  /* also any instruction of a format that has no opcodes */
    SS_CLASS_MOVE, /* only copies: a plain load, store, push, pop or register move */
    SS_CLASS_MUL,
    SS_CLASS_DIV,
    SS_CLASS_FP_ADD, /* also compares and conversions */
    SS_CLASS_FP_MUL, /* also fused multiply-add */
    SS_CLASS_FP_DIV, /* also square roots and transcendentals */
    SS_CLASS_VECTOR, /* integer SIMD, shuffles and logic on vector registers */
    SS_CLASS_BRANCH,
    SS_CLASS_NOP,
    SS_CLASS_STRING, /* one iteration of a rep instruction */
    SS_CLASS_ATOMIC,
    SS_CLASS_SERIAL, /* system calls, fences, cpuid */
    SS_CLASS_COUNT
};

/* Traces store these values too. */
enum ss_branch {
    SS_BRANCH_NONE,
    SS_BRANCH_CONDITIONAL,
    SS_BRANCH_JUMP,
    SS_BRANCH_INDIRECT_JUMP,
    SS_BRANCH_CALL,
    SS_BRANCH_INDIRECT_CALL,
    SS_BRANCH_RETURN,
    SS_BRANCH_OTHER,
    SS_BRANCH_COUNT
};

/* Registers are numbered 1 to 255, and 0 is an unused slot. These three have ChampSim's numbers.
 * No instruction of a program lists SS_REG_IP: `branch` says the same. */
enum { SS_REG_SP = 6, SS_REG_FLAGS = 25, SS_REG_IP = 26 };

enum { SS_MAX_SOURCES = 6, SS_MAX_DESTINATIONS = 4, SS_MAX_INSN_BYTES = 15 };

/* A read-modify-write is a load and then a store, each with its address in the batch. */
struct ss_access {
    uint16_t size_bytes; /* 0 if the format does not say */
    uint16_t is_store;
};

/* Has no padding, so two instructions compare and hash as bytes. */
struct ss_insn {
    uint64_t pc;
    uint8_t length_bytes; /* 0 if the format does not say */
    uint8_t op_class;     /* enum ss_class */
    uint8_t branch;       /* enum ss_branch; only a block's last instruction can be a branch */
    uint8_t n_accesses;
    uint8_t sources[SS_MAX_SOURCES];           /* used slots first */
    uint8_t destinations[SS_MAX_DESTINATIONS]; /* used slots first */
    uint8_t address_sources; /* bit i: sources[i] forms an address; 0 if the format does not say */
    uint8_t has_bytes;
    uint8_t bytes[SS_MAX_INSN_BYTES + 1]; /* zero past length_bytes */
};

/* Instructions that run together, and the way the last one went. A conditional branch therefore
 * ends two blocks, and a taken branch's target is the pc of the thread's next block. */
struct ss_block {
    uint64_t pc;
    uint64_t last_pc;
    uint64_t leader_pc; /* pc of the block this was cut from, else pc: its identity in a BBV */
    uint32_t first_insn, n_insns;      /* in ss_code.insns; n_insns is at least 1 */
    uint32_t first_access, n_accesses; /* in ss_code.accesses, in program order */
    uint8_t last_length_bytes;
    uint8_t branch; /* of the last instruction */
    uint8_t taken;
};

struct ss_code_slot;

/* Only grows, so a consumer can keep its own array by block id. Growth moves the arrays: take
 * pointers into them afresh for each batch. All zeros is an empty table. */
struct ss_code {
    struct ss_block *blocks;
    struct ss_insn *insns;
    struct ss_access *accesses;
    size_t n_blocks, n_insns, n_accesses;
    uint64_t
        generation; /* 0, unless a verbatim trace has begun its ids afresh: see codec/trace.h */

    size_t blocks_room, insns_room, accesses_room, slots_room;
    struct ss_code_slot *slots;
};

/* The id of the block with this content, which is added if new. `accesses` holds those of all the
 * instructions, in order. Neither array may point into `code`. */
uint32_t ss_code_intern(struct ss_code *code, const struct ss_insn *insns, uint32_t n_insns,
                        const struct ss_access *accesses, bool taken);

/* The id of a block made of `n_insns` instructions of block `id`, from its instruction `from`. */
uint32_t ss_code_slice(struct ss_code *code, uint32_t id, uint32_t from, uint32_t n_insns);

/* Frees the arrays and leaves an empty table. */
void ss_code_clear(struct ss_code *code);

/* One run of a branch, as predictors and branch traces take it. */
struct ss_branch_run {
    uint64_t pc;
    uint64_t target; /* the next pc if taken, else 0 */
    uint8_t branch;  /* enum ss_branch */
    uint8_t taken;
    uint8_t length_bytes;
};

const char *ss_class_name(enum ss_class op_class);
const char *ss_branch_name(enum ss_branch branch);

#endif

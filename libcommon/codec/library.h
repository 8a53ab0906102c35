/* Reads an instruction trace, one instruction at a time. liblbtc(3) is the manual.
 * Build with: cc simulator.c $(pkg-config --cflags --libs lbtc) */
#ifndef SIMSAMPLE_LBTC_H
#define SIMSAMPLE_LBTC_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What a trace holds. A member that it lacks is 0. */
enum lbtc_has {
    LBTC_HAS_ADDRESSES = 1 << 0,
    LBTC_HAS_BRANCHES = 1 << 1,
    LBTC_HAS_REGISTERS = 1 << 2,
    LBTC_HAS_CLASSES = 1 << 3,
    LBTC_HAS_SIZES = 1 << 4,
    LBTC_HAS_BYTES = 1 << 5,
    LBTC_HAS_THREADS = 1 << 6
};

enum lbtc_class {
    LBTC_ALU,
    LBTC_MOVE,
    LBTC_MUL,
    LBTC_DIV,
    LBTC_FP_ADD,
    LBTC_FP_MUL,
    LBTC_FP_DIV,
    LBTC_VECTOR,
    LBTC_BRANCH,
    LBTC_NOP,
    LBTC_STRING,
    LBTC_ATOMIC,
    LBTC_SERIAL
};

enum lbtc_branch {
    LBTC_NO_BRANCH,
    LBTC_CONDITIONAL,
    LBTC_JUMP,
    LBTC_INDIRECT_JUMP,
    LBTC_CALL,
    LBTC_INDIRECT_CALL,
    LBTC_RETURN,
    LBTC_OTHER_BRANCH
};

enum { LBTC_CHAMPSIM_RECORD_BYTES = 64 };

struct lbtc_access {
    uint64_t address;
    uint16_t size_bytes;
    bool is_store;
};

struct lbtc_insn {
    uint64_t position; /* how many instructions come before it */
    uint64_t pc;
    const uint8_t *bytes;               /* its machine code, or NULL */
    const struct lbtc_access *accesses; /* in program order */
    uint32_t thread;
    uint8_t n_accesses;
    uint8_t length_bytes;
    uint8_t op_class;                    /* enum lbtc_class */
    uint8_t branch;                      /* enum lbtc_branch */
    bool taken;                          /* to the pc of the thread's next instruction */
    uint8_t sources[6], destinations[4]; /* registers; the unused slots come last, and are 0 */
};

struct lbtc_reader;

/* "-" is standard input. `jobs` is the cores that may decode ahead: 0 is all, and 1 starts no
 * thread. Never NULL: after a failure the reader yields nothing, and lbtc_error says why. */
struct lbtc_reader *lbtc_open(const char *path, unsigned jobs);

/* The next instruction, which lasts until the next lbtc_next or lbtc_skip. NULL at the end, and
 * after a failure. */
const struct lbtc_insn *lbtc_next(struct lbtc_reader *reader);

/* Passes that many instructions. False if the trace ends first, and after a failure. */
bool lbtc_skip(struct lbtc_reader *reader, uint64_t n_insns);

/* Writes the instruction that lbtc_next last gave as a ChampSim record. False if there is none. */
bool lbtc_champsim_record(const struct lbtc_reader *reader, void *record);

/* enum lbtc_has. */
unsigned lbtc_content(const struct lbtc_reader *reader);

/* The count of instructions, or UINT64_MAX if it cannot be known without reading them all. */
uint64_t lbtc_length(const struct lbtc_reader *reader);

/* One line that names the file and the cause, or NULL if nothing has failed. */
const char *lbtc_error(const struct lbtc_reader *reader);

/* Takes NULL. */
void lbtc_close(struct lbtc_reader *reader);

#ifdef __cplusplus
}
#endif

#endif

/* Follows values through registers and memory without knowing them. A trace shows a value only
 * when it forms an address, and that address is a good guide to the next one that it forms. */
#ifndef SS_CODEC_VALUES_H
#define SS_CODEC_VALUES_H

#include "codec/bits.h"
#include "stream/code.h"

enum { SS_ADDRESS_REGISTERS = 2 };

/* How an instruction uses its registers; 0 is none. Most formats leave this to be guessed. */
struct ss_roles {
    uint8_t address[SS_ADDRESS_REGISTERS];
    uint8_t stored;
    uint8_t operands[SS_MAX_SOURCES];
    bool only_copies;
};

struct ss_value {
    uint32_t name; /* a hash of how it was made */
    uint32_t root; /* the name of the loaded value or constant that it was chiefly made from */
    uint64_t age;  /* the higher, the later it was made */
};

/* An access that happened. */
struct ss_anchor {
    uint64_t address;
    uint32_t site;
    uint32_t root;
};

struct ss_cell {
    uint32_t place, name;
};

struct ss_values {
    struct ss_value registers[256];
    struct ss_cell *memory;
    struct ss_anchor *anchors; /* by root: the last access whose address came from it */
    unsigned index_shift;
    uint64_t clock;
};

void ss_values_init(struct ss_values *values, unsigned table_bits);
void ss_values_clear(struct ss_values *values);

struct ss_roles ss_roles_of(const struct ss_insn *insn, const struct ss_access *accesses);

/* Where the anchor of a register's value is kept. It holds another's if its root differs. */
SS_HOT struct ss_anchor *ss_values_anchor(const struct ss_values *values, uint8_t reg)
{
    return &values->anchors[values->registers[reg].root >> values->index_shift];
}

/* Runs an instruction, and returns the name of its result. */
uint32_t ss_values_run(struct ss_values *values, const struct ss_insn *insn,
                       const struct ss_roles *roles, const struct ss_access *accesses,
                       const uint64_t *addresses);

#endif

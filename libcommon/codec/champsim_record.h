/* ChampSim's two record layouts, and what a record says about its instruction. */
#ifndef SS_CODEC_CHAMPSIM_RECORD_H
#define SS_CODEC_CHAMPSIM_RECORD_H

#include "codec/trace.h"

enum {
    SS_CHAMPSIM_LOADS = 4,
    SS_CHAMPSIM_MAX_STORES = 4,
    SS_CHAMPSIM_MAX_RECORD_BYTES = 96,
    /* Offsets in both layouts. */
    SS_CHAMPSIM_IS_BRANCH = 8,
    SS_CHAMPSIM_TAKEN = 9,
    SS_CHAMPSIM_DESTINATIONS = 10,
    /* Offsets in the cloudsuite layout. */
    SS_CLOUDSUITE_PADDING_MIDDLE = 18,
    SS_CLOUDSUITE_ASID = 88,
    SS_CLOUDSUITE_PADDING_END = 90,
    SS_CLOUDSUITE_PADDING_BYTES = 6
};

struct ss_champsim_layout {
    bool cloudsuite;
    unsigned record_bytes;
    unsigned n_destinations; /* of registers, and of stores */
    unsigned stores_offset, loads_offset;
};

static inline struct ss_champsim_layout ss_champsim_layout(bool cloudsuite)
{
    return cloudsuite ? (struct ss_champsim_layout){true, 96, 4, 24, 56}
                      : (struct ss_champsim_layout){false, 64, 2, 16, 32};
}

/* All of a record but its pc, its addresses and its padding. */
struct ss_champsim_form {
    uint8_t is_branch;
    uint8_t taken; /* in ss_insn.bytes: XORed with the block's `taken` */
    uint8_t destinations[4];
    uint8_t sources[4];
    uint8_t slots; /* bit i: load i is in use; bit 4 + i: store i */
    uint8_t asid[2];
    uint8_t zero[3];
};

/* Fills in `insn` and its accesses, at most 8, and returns whether it is a taken branch. */
bool ss_champsim_to_insn(const struct ss_champsim_layout *layout, uint64_t pc,
                         const struct ss_champsim_form *form, struct ss_insn *insn,
                         struct ss_access *accesses);

/* Fills in a record but for its addresses, and for each access the offset in the record where its
 * address goes, or 0 if there is no room. */
void ss_champsim_from_insn(const struct ss_champsim_layout *layout, const struct ss_insn *insn,
                           const struct ss_access *accesses, bool taken, uint8_t *record,
                           uint8_t *offsets);

/* A whole record of the usual layout. `addresses` may be NULL. */
void ss_champsim_fill(const struct ss_insn *insn, const struct ss_access *accesses,
                      const uint64_t *addresses, bool taken, uint8_t *record);

/* Whether the start of a file looks like records, and in which layout. There is no magic number. */
bool ss_champsim_recognise(const uint8_t *data, size_t size, enum ss_trace_format *format);

/* Whether `input`, which starts with `sample_bytes`, may be whole records of the usual layout. */
bool ss_champsim_fits(const struct ss_input *input, size_t sample_bytes);

/* Takes over `input`. */
struct ss_stream *ss_champsim_open(struct ss_input *input, bool cloudsuite, bool verbatim);

#endif

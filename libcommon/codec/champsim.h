/* Writing ChampSim's trace records. codec/trace.h reads them. */
#ifndef SS_CODEC_CHAMPSIM_H
#define SS_CODEC_CHAMPSIM_H

#include "base/output.h"
#include "stream/stream.h"

/* Writes one 64-byte record, with the registers from which ChampSim infers `insn->branch`.
 * `accesses` and `addresses` have insn->n_accesses entries. An address of 0 is left out, so that
 * strips an operand; `addresses` may be NULL to strip them all. An instruction that is all zeros
 * but for `pc` and `branch` is fine. A record has room for 4 loads and 2 stores: the first ones. */
void ss_champsim_write_insn(struct ss_output *output, const struct ss_insn *insn,
                            const struct ss_access *accesses, const uint64_t *addresses,
                            bool taken);

struct ss_champsim_writer;

/* For whole batches of one stream, which is far faster. `output` stays the caller's, who may write
 * single records to it between batches. */
struct ss_champsim_writer *ss_champsim_writer_new(struct ss_output *output, bool cloudsuite);
void ss_champsim_writer_add(struct ss_champsim_writer *writer, const struct ss_batch *batch);

/* Takes NULL. */
void ss_champsim_writer_free(struct ss_champsim_writer *writer);

#endif

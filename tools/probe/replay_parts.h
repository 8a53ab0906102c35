/* What the files of the replayer share. */
#ifndef SS_PROBE_REPLAY_PARTS_H
#define SS_PROBE_REPLAY_PARTS_H

#include "exact.h"
#include "log_out.h"
#include "replay.h"

/* A translation hands over to the replayer by leaving for an address with this bit set. */
#define HANDOVER_BIT (1ULL << 63)

/* replay.c. */
__attribute__((noreturn)) void replay_diverged(const HChar *how, Addr address);

/* A bit for each enum ss_stop that happens at `pc`. */
UInt replay_stops_at(Addr pc);

/* Whether a block at this address is to do nothing but hand over. */
Bool replay_is_gate(Addr pc);

/* Helpers for translations. The first applies a stop that must be due, and returns its result. The
 * second applies any stops of a kind that are due. The third says whether to leave the block. */
ULong replay_take_result(union registers *registers, Addr pc, UWord insns_left);
void replay_take_changes(union registers *registers, Addr pc, UWord insns_left, UWord how);
UInt replay_is_at_fault(union registers *registers, Addr pc, UWord insns_left);

/* replay_instrument.c. */
IRSB *replay_instrument(IRSB *block);

/* replay_memory.c. */
void memory_reset(void);

/* Applies any entry that concerns memory, and returns whether this was one. */
Bool memory_apply(const struct ss_log_entry *entry);

/* replay_cut.c. Starts a piece here, unless the entry allows waiting and it is worth it. */
void cut_start_piece(const struct ss_log_entry *entry, const union registers *registers,
                     ULong features);

/* If a piece is being made and has yet to save this address, saves it and returns True. */
Bool cut_on_fault(Addr address);

/* To be called before the system reads a range, before it maps or unmaps one, and for all code. */
void cut_before_use(Addr start, SizeT size);
void cut_before_remap(Addr start, SizeT size);
void cut_note_code(Addr pc);

#endif

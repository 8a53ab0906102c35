/* What recording and replay must do alike: hash state, place a stop within a block, and tell which
 * instructions give results that depend on the machine. */
#ifndef SS_PROBE_EXACT_H
#define SS_PROBE_EXACT_H

#include "flow.h"
#include "processor.h"

enum {
    REGISTER_WORDS = sizeof(VexGuestAMD64State) / 8,
    FIRST_LOGGED_WORD = 2 /* those before it are the dispatcher's */
};

union registers {
    VexGuestAMD64State named;
    ULong word[REGISTER_WORDS];
};

void registers_get(ThreadId tid, union registers *registers);

ULong hash_memory(const void *data, SizeT size);
ULong hash_registers(const union registers *registers);

/* A block in the making, and the instruction being copied into it. */
struct rewrite {
    IRSB *out;
    Addr pc;
    UInt insns_left; /* from the current one to the end of the block */
};

/* Copies a block by handing each statement to `copy`. */
IRSB *exact_rewrite(const IRSB *block, void (*copy)(struct rewrite *rewrite, IRStmt *statement));

/* Assigns `value` to a new temporary, and returns that. */
IRExpr *rewrite_value(struct rewrite *rewrite, IRExpr *value);

/* Adds a call of helper(registers, pc, insns_left, first, second), which may ask for the position.
 * `result` may be IRTemp_INVALID, and `first` and `second` NULL. */
IRDirty *rewrite_call(struct rewrite *rewrite, IRTemp result, void *helper, IRExpr *first,
                      IRExpr *second);

/* Declares that a call uses memory, so that no load is moved across it. */
void declare_memory_use(IRDirty *call);

static inline IRExpr *word_constant(ULong value)
{
    return IRExpr_Const(IRConst_U64(value));
}

/* cpuid, rdtsc, rdrand and their like. They yield a result or else set rax, rcx, rdx and rbx. */
Bool depends_on_machine(const IRStmt *statement);

/* Declares that a call made by rewrite_call uses those four registers. */
void declare_result_registers(IRDirty *call);

#endif

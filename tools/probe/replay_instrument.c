/* What the replayer adds to the program's code. Only an instruction at which the log has a stop
 * within a block looks whether one is due, so most blocks are left as they are. */
#include "replay_parts.h"

/* Makes Valgrind's scheduler take control, and then do nothing. */
static const IRJumpKind to_scheduler = Ijk_EmWarn;

static void watch_for_changes(struct rewrite *rewrite, enum ss_stop how)
{
    if (replay_stops_at(rewrite->pc) & 1 << how)
        declare_memory_use(
            rewrite_call(rewrite, IRTemp_INVALID, replay_take_changes, word_constant(how), NULL));
}

static void watch_for_fault(struct rewrite *rewrite)
{
    if (!(replay_stops_at(rewrite->pc) & 1 << SS_STOP_FAULT) || rewrite->insns_left == 0)
        return;
    IRTemp leaves = newIRTemp(rewrite->out->tyenv, Ity_I32);
    declare_memory_use(rewrite_call(rewrite, leaves, replay_is_at_fault, NULL, NULL));
    IRExpr *guard = rewrite_value(
        rewrite, IRExpr_Binop(Iop_CmpNE32, IRExpr_RdTmp(leaves), IRExpr_Const(IRConst_U32(0))));
    addStmtToIRSB(rewrite->out, IRStmt_Put(FLOW_SLOT(left_early), IRExpr_RdTmp(leaves)));
    addStmtToIRSB(rewrite->out,
                  IRStmt_Exit(guard, to_scheduler, IRConst_U64(rewrite->pc), rewrite->out->offsIP));
}

static void copy(struct rewrite *rewrite, IRStmt *statement)
{
    if (depends_on_machine(statement)) {
        IRTemp result = statement->Ist.Dirty.details->tmp;
        declare_result_registers(rewrite_call(rewrite, result, replay_take_result, NULL, NULL));
        return;
    }
    if (statement->tag == Ist_CAS)
        watch_for_changes(rewrite, SS_STOP_SWAP);
    addStmtToIRSB(rewrite->out, statement);
    if (statement->tag == Ist_IMark) {
        cut_note_code(rewrite->pc);
        cut_note_code(rewrite->pc + statement->Ist.IMark.len);
        watch_for_changes(rewrite, SS_STOP_LOAD);
        watch_for_fault(rewrite);
    }
}

/* Valgrind would act on a request, which could have an effect outside. What it answered is in the
 * log, so only a marker needs anything done. */
static void take_request(union registers *registers)
{
    const UWord *request = (const UWord *)registers->named.guest_RAX;
    if (request[0] == SS_MARKER_REQUEST)
        flow_marker(request[1]);
}

static Bool stays_in_program(IRJumpKind kind)
{
    return kind == Ijk_Boring || kind == Ijk_Call || kind == Ijk_Ret || kind == Ijk_InvalICache ||
           kind == Ijk_EmWarn;
}

static Addr first_pc(const IRSB *block)
{
    Int i = 0;
    while (block->stmts[i]->tag != Ist_IMark)
        i++;
    return block->stmts[i]->Ist.IMark.addr;
}

IRSB *replay_instrument(IRSB *block)
{
    struct rewrite rewrite = {0};
    if (replay_is_gate(first_pc(block))) {
        rewrite.out = deepCopyIRSBExceptStmts(block);
        rewrite.out->next = word_constant(first_pc(block) | HANDOVER_BIT);
        rewrite.out->jumpkind = to_scheduler;
        return rewrite.out;
    }
    rewrite.out = exact_rewrite(block, copy);
    IRJumpKind kind = block->jumpkind;
    if (kind == Ijk_ClientReq) {
        IRDirty *call = rewrite_call(&rewrite, IRTemp_INVALID, take_request, NULL, NULL);
        declare_result_registers(call);
        declare_memory_use(call);
    }
    if (kind == Ijk_ClientReq || kind == Ijk_Yield || kind == Ijk_NoRedir) {
        rewrite.out->jumpkind = Ijk_Boring;
    } else if (!stays_in_program(kind)) {
        IRExpr *marked = IRExpr_Binop(Iop_Or64, block->next, word_constant(HANDOVER_BIT));
        rewrite.out->next = rewrite_value(&rewrite, marked);
        rewrite.out->jumpkind = to_scheduler;
    }
    return rewrite.out;
}

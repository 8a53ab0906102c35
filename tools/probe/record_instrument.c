/* What the recorder adds to the program's code. */
#include "record_parts.h"

enum { RAX_WORD = offsetof(VexGuestAMD64State, guest_RAX) / 8 };

static void log_result(union registers *registers, Addr pc, UWord insns_left, ULong result)
{
    record_stop_within(SS_STOP_VALUE, pc, insns_left);
    log_put(SS_LOG_ENTRY(SS_LOG_RESULT, result));
}

static void log_result_registers(union registers *registers, Addr pc, UWord insns_left)
{
    record_stop_within(SS_STOP_VALUE, pc, insns_left);
    log_put_bytes(SS_LOG_ENTRY(SS_LOG_REGISTERS, 0xf << RAX_WORD, 0), &registers->word[RAX_WORD],
                  4 * sizeof(ULong));
}

static void add_result_logging(struct rewrite *rewrite, IRTemp result)
{
    if (result == IRTemp_INVALID)
        declare_result_registers(
            rewrite_call(rewrite, IRTemp_INVALID, log_result_registers, NULL, NULL));
    else
        rewrite_call(rewrite, IRTemp_INVALID, log_result, IRExpr_RdTmp(result), NULL);
}

static void copy(struct rewrite *rewrite, IRStmt *statement)
{
    if (shared_exists())
        shared_copy(rewrite, statement);
    else
        addStmtToIRSB(rewrite->out, statement);

    if (depends_on_machine(statement))
        add_result_logging(rewrite, statement->Ist.Dirty.details->tmp);
}

static void log_shared_code(const IRSB *block)
{
    for (Int i = 0; i < block->stmts_used; i++)
        if (block->stmts[i]->tag == Ist_IMark)
            shared_log_code(block->stmts[i]->Ist.IMark.addr, block->stmts[i]->Ist.IMark.len);
}

IRSB *record_instrument(IRSB *block)
{
    if (shared_exists())
        log_shared_code(block);
    return exact_rewrite(block, copy);
}

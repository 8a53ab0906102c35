#include "exact.h"

#include "pub_tool_libcbase.h"
#include "pub_tool_machine.h"

void registers_get(ThreadId tid, union registers *registers)
{
    VG_(get_shadow_regs_area)(tid, (UChar *)registers, 0, 0, sizeof *registers);
}

static ULong hash_more(ULong hash, const UChar *data, SizeT size)
{
    for (SizeT at = 0; at < size; at += 8) {
        ULong word = 0;
        if (size - at >= 8)
            __builtin_memcpy(&word, data + at, 8);
        else
            VG_(memcpy)(&word, data + at, size - at);
        hash = (hash ^ word) * 0x9e3779b97f4a7c15ULL;
        hash ^= hash >> 32;
    }
    return hash;
}

ULong hash_memory(const void *data, SizeT size)
{
    return hash_more(size, data, size);
}

ULong hash_registers(const union registers *registers)
{
    ULong hash = hash_memory(&registers->named.guest_RAX, 16 * sizeof(ULong));
    return hash_more(hash, (const UChar *)registers->named.guest_YMM0, 16 * sizeof(U256));
}

IRExpr *rewrite_value(struct rewrite *rewrite, IRExpr *value)
{
    IRTemp temporary = newIRTemp(rewrite->out->tyenv, typeOfIRExpr(rewrite->out->tyenv, value));
    addStmtToIRSB(rewrite->out, IRStmt_WrTmp(temporary, value));
    return IRExpr_RdTmp(temporary);
}

static void declare_use(IRDirty *call, UShort offset, UShort size)
{
    Int slot = call->nFxState++;
    VG_(memset)(&call->fxState[slot], 0, sizeof call->fxState[slot]);
    call->fxState[slot].fx = Ifx_Modify;
    call->fxState[slot].offset = offset;
    call->fxState[slot].size = size;
}

IRDirty *rewrite_call(struct rewrite *rewrite, IRTemp result, void *helper, IRExpr *first,
                      IRExpr *second)
{
    IRExpr **arguments = mkIRExprVec_5(IRExpr_GSPTR(), word_constant(rewrite->pc),
                                       word_constant(rewrite->insns_left), first, second);
    IRDirty *call = unsafeIRDirty_0_N(0, "probe", helper, arguments);
    call->tmp = result;
    declare_use(call, FLOW_SLOT(budget_insns), sizeof(struct flow_slots));
    addStmtToIRSB(rewrite->out, IRStmt_Dirty(call));
    return call;
}

void declare_memory_use(IRDirty *call)
{
    call->mFx = Ifx_Modify;
    call->mAddr = word_constant(0);
    call->mSize = 1;
}

void declare_result_registers(IRDirty *call)
{
    declare_use(call, offsetof(VexGuestAMD64State, guest_RAX), 4 * sizeof(ULong));
}

Bool depends_on_machine(const IRStmt *statement)
{
    if (statement->tag != Ist_Dirty)
        return False;
    const HChar *name = statement->Ist.Dirty.details->cee->name;
    return VG_(strstr)(name, "dirtyhelper_CPUID") || VG_(strstr)(name, "dirtyhelper_RD");
}

/* Each maker's processors round rcpps and rsqrtps their own way. The exact value is within the
 * error that those instructions allow, and is the same everywhere. NULL for any other operation. */
static IRExpr *exact_reciprocal(struct rewrite *rewrite, const IRExpr *estimate)
{
    if (estimate->tag != Iex_Unop)
        return NULL;
    IROp op = estimate->Iex.Unop.op;
    Bool low = op == Iop_RecipEst32F0x4 || op == Iop_RSqrtEst32F0x4;
    Bool wide = op == Iop_RecipEst32Fx8 || op == Iop_RSqrtEst32Fx8;
    if (!low && !wide && op != Iop_RecipEst32Fx4 && op != Iop_RSqrtEst32Fx4)
        return NULL;

    IRExpr *x = estimate->Iex.Unop.arg;
    IRExpr *nearest = IRExpr_Const(IRConst_U32(Irrm_NEAREST));
    IRExpr *two_ones = word_constant(0x3f8000003f800000ULL);
    IRExpr *ones = rewrite_value(rewrite, IRExpr_Binop(Iop_64HLtoV128, two_ones, two_ones));
    if (op == Iop_RSqrtEst32F0x4)
        x = rewrite_value(rewrite, IRExpr_Unop(Iop_Sqrt32F0x4, x));
    else if (op == Iop_RSqrtEst32Fx4)
        x = rewrite_value(rewrite, IRExpr_Binop(Iop_Sqrt32Fx4, nearest, x));
    else if (op == Iop_RSqrtEst32Fx8)
        x = rewrite_value(rewrite, IRExpr_Unop(Iop_Sqrt32Fx8, x));

    if (wide) {
        ones = rewrite_value(rewrite, IRExpr_Binop(Iop_V128HLtoV256, ones, ones));
        return IRExpr_Triop(Iop_Div32Fx8, nearest, ones, x);
    }
    if (!low)
        return IRExpr_Triop(Iop_Div32Fx4, nearest, ones, x);
    IRExpr *one = IRExpr_Const(IRConst_U32(0x3f800000));
    return IRExpr_Binop(Iop_Div32F0x4,
                        rewrite_value(rewrite, IRExpr_Binop(Iop_SetV128lo32, x, one)), x);
}

/* An instruction that Valgrind cannot decode ends its block, and is not counted. */
static UInt count_insns(const IRSB *block)
{
    UInt n_marks = 0;
    for (Int i = 0; i < block->stmts_used; i++)
        n_marks += block->stmts[i]->tag == Ist_IMark;
    return n_marks - (block->jumpkind == Ijk_NoDecode);
}

IRSB *exact_rewrite(const IRSB *block, void (*copy)(struct rewrite *rewrite, IRStmt *statement))
{
    struct rewrite rewrite = {deepCopyIRSBExceptStmts(block), 0, count_insns(block) + 1};
    for (Int i = 0; i < block->stmts_used; i++) {
        IRStmt *statement = block->stmts[i];
        if (statement->tag == Ist_IMark) {
            rewrite.pc = statement->Ist.IMark.addr;
            rewrite.insns_left--;
        } else if (statement->tag == Ist_WrTmp) {
            IRExpr *exact = exact_reciprocal(&rewrite, statement->Ist.WrTmp.data);
            if (exact)
                statement = IRStmt_WrTmp(statement->Ist.WrTmp.tmp, exact);
        }
        copy(&rewrite, statement);
    }
    return rewrite.out;
}

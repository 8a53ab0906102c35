#include "lean.h"

#include "libvex_guest_amd64.h"

#define OFFSET(name) ((Int)offsetof(VexGuestAMD64State, guest_##name))

/* Valgrind's numbers for the operation that last set the flags. */
enum { FLAGS_COPY = 0, FLAGS_LAST_SUB = 8, FLAGS_FIRST_LOGIC = 17, FLAGS_LAST_LOGIC = 20 };

static Bool puts_at(const IRStmt *statement, Int offset)
{
    return statement->tag == Ist_Put && statement->Ist.Put.offset == offset;
}

static IRStmt *widen_general(Int offset, IRExpr *value, IRType type)
{
    Int whole = offset & ~7, shift = 8 * (offset - whole);
    ULong mask = (type == Ity_I8 ? 0xffULL : 0xffffULL) << shift;
    IRExpr *kept =
        IRExpr_Binop(Iop_And64, IRExpr_Get(whole, Ity_I64), IRExpr_Const(IRConst_U64(~mask)));
    value = IRExpr_Unop(type == Ity_I8 ? Iop_8Uto64 : Iop_16Uto64, value);
    if (shift)
        value = IRExpr_Binop(Iop_Shl64, value, IRExpr_Const(IRConst_U8(shift)));
    return IRStmt_Put(whole, IRExpr_Binop(Iop_Or64, kept, value));
}

static Bool clears_vector(const IRStmt *statement, Int offset)
{
    const IRExpr *value = puts_at(statement, offset) ? statement->Ist.Put.data : NULL;
    return value && value->tag == Iex_Const && value->Iex.Const.con->tag == Ico_V128 &&
           value->Iex.Const.con->Ico.V128 == 0;
}

/* The whole vector after a write to its lowest lane, or NULL if that is no cheaper. */
static IRExpr *whole_vector(Int offset, IRExpr *value, IRType type, Bool is_clear)
{
    if (type == Ity_I32 && is_clear)
        return IRExpr_Unop(Iop_32UtoV128, value);
    if (type != Ity_I64 && type != Ity_F64)
        return NULL;
    value = IRExpr_Unop(Iop_64UtoV128,
                        type == Ity_F64 ? IRExpr_Unop(Iop_ReinterpF64asI64, value) : value);
    if (is_clear)
        return value;
    IRExpr *high = IRExpr_Binop(Iop_InterleaveHI64x2, IRExpr_Get(offset, Ity_V128),
                                IRExpr_Get(offset, Ity_V128));
    return IRExpr_Binop(Iop_InterleaveLO64x2, high, value);
}

void lean_widen_writes(IRSB *block, Int first)
{
    for (Int i = first; i < block->stmts_used; i++) {
        if (block->stmts[i]->tag != Ist_Put)
            continue;
        Int offset = block->stmts[i]->Ist.Put.offset;
        IRExpr *value = block->stmts[i]->Ist.Put.data;
        IRType type = typeOfIRExpr(block->tyenv, value);
        if (offset >= OFFSET(RAX) && offset < OFFSET(CC_OP) &&
            (type == Ity_I8 || type == Ity_I16)) {
            block->stmts[i] = widen_general(offset, value, type);
        } else if (offset >= OFFSET(YMM0) && offset < OFFSET(YMM16) &&
                   (offset - OFFSET(YMM0)) % sizeof(U256) == 0) {
            Bool is_clear = i > first && clears_vector(block->stmts[i - 1], offset);
            IRExpr *whole = whole_vector(offset, value, type, is_clear);
            if (whole)
                block->stmts[i] = IRStmt_Put(offset, whole);
        }
    }
}

static Bool puts_constant(const IRStmt *statement, Int offset, ULong *value)
{
    if (!puts_at(statement, offset) || statement->Ist.Put.data->tag != Iex_Const)
        return False;
    *value = statement->Ist.Put.data->Iex.Const.con->Ico.U64;
    return True;
}

/* An instruction writes the operation first, then the operands. */
void lean_drop_unused_flags(IRSB *block)
{
    Bool has_one_operand = False, has_old_flags = True;
    for (Int i = 0; i < block->stmts_used; i++) {
        const IRStmt *statement = block->stmts[i];
        ULong value;
        if (statement->tag == Ist_IMark) {
            has_one_operand = False;
            has_old_flags = True;
        } else if (puts_constant(statement, OFFSET(CC_OP), &value)) {
            has_one_operand =
                value == FLAGS_COPY || (value >= FLAGS_FIRST_LOGIC && value <= FLAGS_LAST_LOGIC);
            has_old_flags = !has_one_operand && value > FLAGS_LAST_SUB;
        } else if ((has_one_operand && puts_constant(statement, OFFSET(CC_DEP2), &value)) ||
                   (!has_old_flags && puts_constant(statement, OFFSET(CC_NDEP), &value))) {
            block->stmts[i] = IRStmt_NoOp();
        }
    }
}

/* Another process, the system, or a second mapping can change shared memory at any moment. After
 * Pereira, the recorder keeps a copy of each shared page as replay will have it, and logs the
 * difference when a load would see one. The load then reads the copy, so that a change which comes
 * in between cannot reach it unlogged. */
#include "record_parts.h"

#include "core_calls.h"
#include "pub_tool_hashtable.h"
#include "pub_tool_libcbase.h"
#include "pub_tool_mallocfree.h"
#include "pub_tool_rangemap.h"
#include "pub_tool_vki.h"

enum { PAGE_WORDS = VKI_PAGE_SIZE / 8, FILTER_SIZE = 1 << 20 };

struct page_copy {
    struct page_copy *next;
    UWord page; /* its address, as the table's key */
    ULong word[PAGE_WORDS];
};

static RangeMap *ranges;
static VgHashTable *copies;

/* By the low bits of a page's number: whether it may be shared. Translations test this. */
static UChar filter[FILTER_SIZE];

Bool shared_exists(void)
{
    return ranges != NULL;
}

Bool shared_holds(Addr address)
{
    UWord low, high, is_shared = False;
    if (ranges)
        VG_(lookupRangeMap)(&low, &high, &is_shared, ranges, address);
    return is_shared;
}

static void mark_filter(Addr first, Addr last)
{
    UWord n_pages = VG_MIN((last - first) / VKI_PAGE_SIZE + 1, FILTER_SIZE);
    for (UWord i = 0; i < n_pages; i++)
        filter[(first / VKI_PAGE_SIZE + i) % FILTER_SIZE] = True;
}

void shared_add(Addr start, SizeT size)
{
    if (!ranges) {
        ranges = VG_(newRangeMap)(VG_(malloc), "probe.shared", VG_(free), False);
        copies = VG_(HT_construct)("probe.copies");
        discard_all_translations();
    }
    VG_(bindRangeMap)(ranges, start, start + size - 1, True);
    mark_filter(start, start + size - 1);
}

void shared_remove(Addr start, SizeT size)
{
    UWord low, high, is_shared;
    if (!ranges || size == 0)
        return;
    VG_(lookupRangeMap)(&low, &high, &is_shared, ranges, start);
    if (!is_shared && high >= start + size - 1)
        return;
    VG_(bindRangeMap)(ranges, start, start + size - 1, False);

    VG_(HT_ResetIter)(copies);
    for (struct page_copy *copy; (copy = VG_(HT_Next)(copies));) {
        if (copy->page - start < size) {
            VG_(HT_remove_at_Iter)(copies);
            VG_(free)(copy);
        }
    }
    VG_(memset)(filter, False, sizeof filter);
    for (UInt i = 0; i < VG_(sizeRangeMap)(ranges); i++) {
        VG_(indexRangeMap)(&low, &high, &is_shared, ranges, i);
        if (is_shared)
            mark_filter(low, high);
    }
}

/* NULL if the address is not shared. A copy starts as zeros, as replay's page does. */
static struct page_copy *copy_of(Addr address)
{
    struct page_copy *copy = VG_(HT_lookup)(copies, VG_PGROUNDDN(address));
    if (!copy && shared_holds(address)) {
        copy = VG_(calloc)("probe.copy", 1, sizeof *copy);
        copy->page = VG_PGROUNDDN(address);
        VG_(HT_add_node)(copies, copy);
    }
    return copy;
}

static UChar *place_in(struct page_copy *copy, Addr address)
{
    return (UChar *)copy->word + (address - copy->page);
}

static Bool within_a_page(Addr address, SizeT size)
{
    return VG_PGROUNDDN(address) == VG_PGROUNDDN(address + size - 1);
}

static Bool is_stale(struct page_copy *copy, Addr start, Addr end)
{
    const volatile ULong *real = (const ULong *)copy->page;
    SizeT limit = VG_MIN(end - copy->page, VKI_PAGE_SIZE);
    for (SizeT i = (VG_MAX(start, copy->page) - copy->page) / 8; 8 * i < limit; i++)
        if (real[i] != copy->word[i])
            return True;
    return False;
}

/* The whole page, since what has changed beside a word is likely to be read next. */
static void refresh(struct page_copy *copy)
{
    const volatile ULong *real = (const ULong *)copy->page;
    SizeT first = PAGE_WORDS, last = 0;
    for (SizeT i = 0; i < PAGE_WORDS; i++) {
        ULong value = real[i];
        if (value != copy->word[i]) {
            copy->word[i] = value;
            first = VG_MIN(first, i);
            last = i;
        }
    }
    if (first <= last)
        log_put_bytes(SS_LOG_ENTRY(SS_LOG_WRITE, copy->page + 8 * first), &copy->word[first],
                      8 * (last + 1 - first));
}

/* `pc` is 0 if the program is not running. */
static void log_changes(Addr pc, UWord insns_left, Addr start, SizeT size)
{
    for (Addr page = VG_PGROUNDDN(start); page < start + size; page += VKI_PAGE_SIZE) {
        struct page_copy *copy = copy_of(page);
        if (!copy || !is_stale(copy, start, start + size))
            continue;
        if (pc)
            record_stop_within(SS_STOP_LOAD, pc, insns_left);
        else
            record_stop(SS_STOP_BETWEEN);
        refresh(copy);
    }
}

void shared_log_code(Addr start, SizeT size)
{
    log_changes(0, 0, start, size);
}

/* Where the copy of an access lies; or the access itself, if no one copy holds it. */
static Addr mirror(union registers *registers, Addr pc, UWord insns_left, Addr address, SizeT size)
{
    struct page_copy *copy = within_a_page(address, size) ? copy_of(address) : NULL;
    return copy ? (Addr)place_in(copy, address) : address;
}

static Addr before_load(union registers *registers, Addr pc, UWord insns_left, Addr address,
                        SizeT size)
{
    log_changes(pc, insns_left, address, size);
    return mirror(registers, pc, insns_left, address, size);
}

/* What a compare-and-swap found, expected and offered: each low half, then its high half. */
static ULong swap_values[3][2];

static Addr after_swap(union registers *registers, Addr pc, UWord insns_left, Addr address,
                       SizeT size)
{
    UChar *place = (UChar *)mirror(registers, pc, insns_left, address, size);
    if ((Addr)place == address)
        return address;
    if (VG_(memcmp)(place, swap_values[0], size) != 0) {
        record_stop_within(SS_STOP_SWAP, pc, insns_left);
        log_put_bytes(SS_LOG_ENTRY(SS_LOG_WRITE, address), swap_values[0], size);
    }
    Bool swapped = VG_(memcmp)(swap_values[0], swap_values[1], size) == 0;
    VG_(memcpy)(place, swap_values[swapped ? 2 : 0], size);
    return address;
}

/* Calls `helper` if the address may be shared. Yields what that returns, or else the address. */
static IRExpr *if_shared(struct rewrite *rewrite, void *helper, IRExpr *address, SizeT size)
{
    IRExpr *shift = IRExpr_Const(IRConst_U8(VKI_PAGE_SHIFT));
    IRExpr *page = rewrite_value(rewrite, IRExpr_Binop(Iop_Shr64, address, shift));
    IRExpr *index =
        rewrite_value(rewrite, IRExpr_Binop(Iop_And64, page, word_constant(FILTER_SIZE - 1)));
    IRExpr *slot =
        rewrite_value(rewrite, IRExpr_Binop(Iop_Add64, index, word_constant((Addr)filter)));
    IRExpr *mark = rewrite_value(rewrite, IRExpr_Load(Iend_LE, Ity_I8, slot));
    IRExpr *guard =
        rewrite_value(rewrite, IRExpr_Binop(Iop_CmpNE8, mark, IRExpr_Const(IRConst_U8(0))));

    IRTemp result = newIRTemp(rewrite->out->tyenv, Ity_I64);
    IRDirty *call = rewrite_call(rewrite, result, helper, address, word_constant(size));
    call->guard = guard;
    declare_memory_use(call);
    return rewrite_value(rewrite, IRExpr_ITE(guard, IRExpr_RdTmp(result), address));
}

static SizeT size_of(const struct rewrite *rewrite, const IRExpr *value)
{
    return sizeofIRType(typeOfIRExpr(rewrite->out->tyenv, value));
}

static void add_swap_logging(struct rewrite *rewrite, const IRCAS *swap)
{
    IRExpr *values[3][2] = {{IRExpr_RdTmp(swap->oldLo), IRExpr_RdTmp(swap->oldHi)},
                            {swap->expdLo, swap->expdHi},
                            {swap->dataLo, swap->dataHi}};
    SizeT half_bytes = size_of(rewrite, swap->dataLo), n_halves = swap->dataHi ? 2 : 1;
    for (SizeT i = 0; i < 3; i++) {
        for (SizeT half = 0; half < n_halves; half++) {
            IRExpr *place = word_constant((Addr)swap_values[i] + half * half_bytes);
            addStmtToIRSB(rewrite->out, IRStmt_Store(Iend_LE, place, values[i][half]));
        }
    }
    if_shared(rewrite, after_swap, swap->addr, n_halves * half_bytes);
}

/* Returns the statement to run in place of `statement`. */
static IRStmt *add_load_logging(struct rewrite *rewrite, IRStmt *statement)
{
    if (statement->tag == Ist_WrTmp && statement->Ist.WrTmp.data->tag == Iex_Load) {
        const IRExpr *load = statement->Ist.WrTmp.data;
        IRExpr *from = if_shared(rewrite, before_load, load->Iex.Load.addr, size_of(rewrite, load));
        return IRStmt_WrTmp(statement->Ist.WrTmp.tmp,
                            IRExpr_Load(Iend_LE, load->Iex.Load.ty, from));
    }
    if (statement->tag == Ist_LoadG) {
        IRLoadG *load = statement->Ist.LoadG.details;
        IRExpr *address =
            rewrite_value(rewrite, IRExpr_ITE(load->guard, load->addr, word_constant(0)));
        load->addr = if_shared(rewrite, before_load, address, size_of(rewrite, load->alt));
    } else if (statement->tag == Ist_Dirty && statement->Ist.Dirty.details->mFx == Ifx_Read) {
        const IRDirty *call = statement->Ist.Dirty.details;
        if_shared(rewrite, before_load, call->mAddr, call->mSize);
    }
    return statement;
}

void shared_copy(struct rewrite *rewrite, IRStmt *statement)
{
    addStmtToIRSB(rewrite->out, add_load_logging(rewrite, statement));
    if (statement->tag == Ist_CAS) {
        add_swap_logging(rewrite, statement->Ist.CAS.details);
    } else if (statement->tag == Ist_Store) {
        IRExpr *data = statement->Ist.Store.data;
        IRExpr *to = if_shared(rewrite, mirror, statement->Ist.Store.addr, size_of(rewrite, data));
        addStmtToIRSB(rewrite->out, IRStmt_Store(Iend_LE, to, data));
    }
}

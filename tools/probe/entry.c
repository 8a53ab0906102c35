#include "entry.h"

#include "flow.h"

#include "libvex_trc_values.h"
#include "pub_tool_libcbase.h"

#define QUOTE(text) #text
#define EXPANDED(macro) QUOTE(macro)

/* Valgrind starts every translation with its own check for the end of a time slice, with rbp on the
 * guest state and every other register free. Chained jumps enter before it or just after it.
 *     decl 8(%rbp);  jns 1f;  jmp *(%rbp);  1: */
static const UChar SLICE_CHECK[] = {0xff, 0x4d, 0x08, 0x79, 0x03, 0xff, 0x65, 0x00};
enum { SLICE_JUMP_BYTES = 3 };

/* The budget's check borrows that last jump, which the linker points here. An emulation warning
 * with nothing to say is the shortest way through the scheduler. */
__asm__(".text\n"
        ".globl __wrap_vgPlain_disp_cp_evcheck_fail\n"
        "__wrap_vgPlain_disp_cp_evcheck_fail:\n"
        "    cmpl $0, 8(%rbp)\n"
        "    js __real_vgPlain_disp_cp_evcheck_fail\n"
        "    movl $" EXPANDED(VEX_TRC_JMP_EMWARN) ", %ebp\n"
                                                  "    jmp vgPlain_disp_cp_xassisted\n");

static struct {
    UChar code[48];
    UInt size_bytes;
} entry;

static void put(const HChar *opcode, UInt operand, UInt operand_bytes)
{
    while (*opcode)
        entry.code[entry.size_bytes++] = (UChar)*opcode++;
    for (UInt i = 0; i < operand_bytes; i++)
        entry.code[entry.size_bytes++] = (UChar)(operand >> 8 * i);
}

void entry_request(UInt id, UInt n_insns, Bool streams_id)
{
    entry.size_bytes = 0;
    if (streams_id) {
        put("\x48\x8b\x85", FLOW_SLOT(next_block), 4); /* mov next_block(%rbp), %rax */
        put("\x48\x83\xc0", sizeof(uint32_t), 1);      /* add $4, %rax */
        put("\x48\x89\x85", FLOW_SLOT(next_block), 4); /* mov %rax, next_block(%rbp) */
        put("\xc7\x40\xfc", id, 4);                    /* movl $id, -4(%rax) */
    } else {
        put("\xc7\x85", FLOW_SLOT(block_id), 4); /* movl $id, block_id(%rbp) */
        put("", id, 4);
    }
    put("\x48\x83\xad", FLOW_SLOT(budget_insns), 4); /* subq $n_insns, budget_insns(%rbp) */
    put("", n_insns, 1);
    put("\x78", -(SLICE_JUMP_BYTES + entry.size_bytes + 2), 1); /* js to the jump */
}

void entry_cancel(void)
{
    entry.size_bytes = 0;
}

/* Valgrind's assembler, for one instruction. It returns the number of bytes. */
typedef Int emitter(Bool *counts_runs, UChar *code, Int room_bytes, const void *insn,
                    Bool is_64_bit, VexEndness order, const void *to_slow_entry,
                    const void *to_fast_entry, const void *to_lookup, const void *to_scheduler);
emitter core_emit __asm__("__real_emit_AMD64Instr");
emitter entry_emit __asm__("__wrap_emit_AMD64Instr");

Int entry_emit(Bool *counts_runs, UChar *code, Int room_bytes, const void *insn, Bool is_64_bit,
               VexEndness order, const void *to_slow_entry, const void *to_fast_entry,
               const void *to_lookup, const void *to_scheduler)
{
    Int size_bytes = core_emit(counts_runs, code, room_bytes, insn, is_64_bit, order, to_slow_entry,
                               to_fast_entry, to_lookup, to_scheduler);
    if (!entry.size_bytes)
        return size_bytes;
    if (size_bytes != sizeof SLICE_CHECK || VG_(memcmp)(code, SLICE_CHECK, size_bytes) != 0 ||
        size_bytes + (Int)entry.size_bytes > room_bytes)
        probe_fail(
            "this Valgrind makes code that the probe does not know; build with version 3.19");
    VG_(memcpy)(code + size_bytes, entry.code, entry.size_bytes);
    size_bytes += (Int)entry.size_bytes;
    entry_cancel();
    return size_bytes;
}

/* From the bytes of an x86-64 instruction to what a simulator needs to know of it. */
#ifndef SS_SOURCE_DECODE_H
#define SS_SOURCE_DECODE_H

#include "stream/code.h"

/* Each is the first of a run, in the order of the encoding: rax, rcx, rdx, rbx, rsp, ... The parts
 * of a register (al, eax; xmm0, ymm0) have the number of the whole, and rsp is SS_REG_SP. */
enum { SS_REG_GENERAL = SS_REG_SP - 4, SS_REG_X87 = 27, SS_REG_MMX = 32, SS_REG_VECTOR = 64 };

/* Fills in all of `insn`. `n_accesses` is how many Valgrind makes for it. Bytes that are no
 * instruction give a plain ALU operation with no registers. */
void ss_decode_insn(uint64_t pc, const uint8_t *bytes, size_t length_bytes, uint8_t n_accesses,
                    struct ss_insn *insn);

#endif

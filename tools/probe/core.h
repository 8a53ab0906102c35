/* Functions of Valgrind's core that its libraries hold and its installed headers leave out. */
#ifndef SS_PROBE_CORE_H
#define SS_PROBE_CORE_H

#include "pub_tool_basics.h"

extern SysRes VG_(do_syscall)(UWord number, RegWord a1, RegWord a2, RegWord a3, RegWord a4,
                              RegWord a5, RegWord a6, RegWord a7, RegWord a8);
extern SysRes VG_(am_shared_mmap_file_float_valgrind)(SizeT length, UInt protection, Int fd,
                                                      Off64T offset);
extern void VG_(discard_translations)(Addr start, ULong length, const HChar *who);
#define ALL_ADDRESSES (~0ULL >> 1)
extern void VG_(set_IP)(ThreadId tid, Addr pc);
extern Bool VG_(is_exiting)(ThreadId tid);
extern Bool VG_(clo_trace_children);

/* Declares `name`, which the linker puts in place of one of Valgrind's functions, and core_`name`,
 * which is Valgrind's own. probe.make lists each `symbol`. */
#define REPLACES(type, name, symbol)                                                               \
    type core_##name __asm__("__real_" symbol), name __asm__("__wrap_" symbol)

#endif

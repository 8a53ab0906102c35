/* Changes to Valgrind's IR that keep its meaning and make it run faster. */
#ifndef SS_PROBE_LEAN_H
#define SS_PROBE_LEAN_H

#include "pub_tool_basics.h"

#include "libvex_ir.h"

/* For the statements from `first` on, as decoded: a write to part of a register becomes a write to
 * all of it. Registers live in memory, and a load that takes in a narrower store has to wait until
 * that store has reached the cache. */
void lean_widen_writes(IRSB *block, Int first);

/* For an optimised block: drops the zeros that it writes to operands which its flags do not use.
 * Those two words may then differ between a recording and its replay. */
void lean_drop_unused_flags(IRSB *block);

#endif

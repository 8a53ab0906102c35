/* The machine code with which a translated block starts and ends, in place of Valgrind's. A block
 * holds about five of the program's instructions, so these few decide how fast it runs. What is
 * seldom needed, storing the pc above all, is moved behind the block. */
#ifndef SS_PROBE_EMIT_H
#define SS_PROBE_EMIT_H

#include "pub_tool_basics.h"

/* The block being translated will write `id` to the chunk, or else to its slot; take `n_insns` from
 * the budget; and go back to the scheduler if that overspends it. With 0 it does none of this. */
void emit_counting(UInt id, UInt n_insns, Bool streams_id);

#endif

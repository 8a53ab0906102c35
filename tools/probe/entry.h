/* The machine code with which a translated block starts. Written in Valgrind's IR, the same steps
 * come out three times as long, with a taken branch, and they run once in five instructions. */
#ifndef SS_PROBE_ENTRY_H
#define SS_PROBE_ENTRY_H

#include "pub_tool_basics.h"

/* The block being translated will write `id` to the chunk, or else to its slot; take `n_insns` from
 * the budget; and go back to the scheduler if that overspends it. */
void entry_request(UInt id, UInt n_insns, Bool streams_id);

/* Takes back a request, if there is one. */
void entry_cancel(void);

#endif

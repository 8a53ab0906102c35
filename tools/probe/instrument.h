/* Adds the counting and streaming that flow.h describes to a block of Valgrind's IR. */
#ifndef SS_PROBE_INSTRUMENT_H
#define SS_PROBE_INSTRUMENT_H

#include "pub_tool_basics.h"
#include "pub_tool_tooliface.h"

/* `block` is straight-line code: Valgrind must neither chase jumps nor unroll loops. */
IRSB *instrument_block(IRSB *block);

#endif

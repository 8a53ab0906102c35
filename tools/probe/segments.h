/* The program's address space, as Valgrind keeps it. */
#ifndef SS_PROBE_SEGMENTS_H
#define SS_PROBE_SEGMENTS_H

#include "pub_tool_aspacemgr.h"
#include "pub_tool_basics.h"

enum { PROGRAM_SEGMENTS = SkAnonC | SkFileC | SkShmC };

/* Visits the segments of these kinds, without the page that Valgrind lends to every program.
 * `visit` gets a copy, so it may map and unmap. */
void segments_visit(UInt kinds, void (*visit)(const NSegment *segment));

static inline SizeT segment_size(const NSegment *segment)
{
    return segment->end + 1 - segment->start;
}

/* Whether any byte of the range lies in a segment of these kinds, and whether every byte does. */
Bool segments_overlap(Addr start, SizeT size, UInt kinds);
Bool segments_cover(Addr start, SizeT size, UInt kinds);

#endif

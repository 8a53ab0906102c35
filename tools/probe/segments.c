#include "segments.h"

#include "core_calls.h"
#include "pub_tool_mallocfree.h"

static Bool is_lent(const NSegment *segment)
{
    Addr lent = (Addr)VG_(trampoline_stuff_start);
    return segment->start <= lent && lent <= segment->end;
}

void segments_visit(UInt kinds, void (*visit)(const NSegment *segment))
{
    Addr *starts = NULL;
    Int count = -64;
    while (count < 0) {
        starts = VG_(realloc)("probe.segments", starts, -count * sizeof *starts);
        count = VG_(am_get_segment_starts)(kinds, starts, -count);
    }
    for (Int i = 0; i < count; i++) {
        const NSegment *found = VG_(am_find_nsegment)(starts[i]);
        if (found && !is_lent(found)) {
            NSegment copy = *found;
            visit(&copy);
        }
    }
    VG_(free)(starts);
}

Bool segments_cover(Addr start, SizeT size, UInt kinds)
{
    if (start + size < start)
        return False;
    for (Addr at = start; at < start + size;) {
        const NSegment *segment = VG_(am_find_nsegment)(at);
        if (!segment || !(segment->kind & kinds) || is_lent(segment))
            return False;
        at = segment->end + 1;
    }
    return True;
}

Bool segments_overlap(Addr start, SizeT size, UInt kinds)
{
    /* Free space has no segment to step over, so this goes by the list of those that there are. */
    Addr starts[1024];
    Int count = VG_(am_get_segment_starts)(kinds, starts, 1024);
    for (Int i = 0; i < count; i++)
        if (starts[i] < start + size && VG_(am_find_nsegment)(starts[i])->end >= start)
            return True;
    return count < 0;
}

/* Recording: logs all that happens to the program from outside its own instructions. */
#ifndef SS_PROBE_RECORD_H
#define SS_PROBE_RECORD_H

#include "pub_tool_basics.h"
#include "pub_tool_tooliface.h"

/* `folder` is where the host keeps its pipe, and the name of the process to record if any. */
void record_init(const HChar *folder);
IRSB *record_instrument(IRSB *block);
void record_fini(void);

/* `kind` is an enum ss_event_kind. */
void record_event(UInt kind, ULong value);

#endif

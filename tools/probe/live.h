/* Streams a live program: chooses the process to follow, and turns Valgrind's reports of threads,
 * system calls and signals into events. */
#ifndef SS_PROBE_LIVE_H
#define SS_PROBE_LIVE_H

#include "pub_tool_basics.h"

/* Follows the first process that runs a program of that name, or this one if it is NULL.
 * probe_channel stays NULL in any other. */
void live_start(const HChar *channel_path, const HChar *process_name);

#endif

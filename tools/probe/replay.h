/* Replay: runs a recording's instructions, all on one thread, with the log in place of the system.
 * The program that Valgrind was started with never runs. */
#ifndef SS_PROBE_REPLAY_H
#define SS_PROBE_REPLAY_H

#include "probe.h"

/* --replay-fd=NUMBER, a socket that brings the log and takes the images of pieces. */
extern const struct probe_part replay_part;

#endif

/* Replay: runs a recording's instructions, all on one thread, with the log in place of the system.
 * The program that Valgrind was started with never runs. */
#ifndef SS_PROBE_REPLAY_H
#define SS_PROBE_REPLAY_H

#include "pub_tool_basics.h"
#include "pub_tool_tooliface.h"

struct replay_consumer {
    void (*event)(UInt kind, ULong value);
    void (*finish)(void);
};

/* `fd` is a socket to the host. `consumer` is NULL if there is none. */
void replay_init(Int fd, const struct replay_consumer *consumer);

/* Comes after any other instrumentation. */
IRSB *replay_instrument(IRSB *block);

#endif

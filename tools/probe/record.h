/* Recording: logs all that happens to the program from outside its own instructions. */
#ifndef SS_PROBE_RECORD_H
#define SS_PROBE_RECORD_H

#include "probe.h"

/* --record=PATH, a pipe for the log; --programs=PATH, a file for the names of what children run. */
extern const struct probe_part record_part;

#endif

/* Recording: logs all that happens to the program from outside its own instructions. */
#ifndef SS_PROBE_RECORD_H
#define SS_PROBE_RECORD_H

#include "probe.h"

/* --record=FOLDER, which holds the pipe to the host. */
extern const struct probe_part record_part;

#endif

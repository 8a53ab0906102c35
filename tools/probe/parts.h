/* The parts that options can switch on. */
#ifndef SS_PROBE_PARTS_H
#define SS_PROBE_PARTS_H

#include "probe.h"

/* Ends in NULL. */
extern const struct probe_part *const probe_parts[];

#endif

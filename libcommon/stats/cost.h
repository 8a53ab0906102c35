/* A rough guess at a unit's cycles, from its features. It only guides a plan: a poor guess widens
 * the intervals, and does not bias them. */
#ifndef SS_STATS_COST_H
#define SS_STATS_COST_H

#include "stats/design.h"

/* Typical cycles for one event of that feature; 0 for a feature that is not known. */
double ss_penalty_cycles(const struct ss_description *description, size_t feature);

/* The cycles of every unit. A feature named "cycles", from a faster simulator, is taken as it is.
 * The description must have features. Release with free(). */
double *ss_guess_cycles(const struct ss_description *description);

#endif

/* The data lines of a record, less all that no cache within the limits could tell. What is left
 * packs to about half the size, and is the same whether or not the pass was resumed. */
#ifndef SS_WARM_MTR_LISTING_H
#define SS_WARM_MTR_LISTING_H

#include "warm/mtr_stacks.h"

/* Fills an empty list, and brings the pages up to date. `last_tick` must be no lower than the
 * ticks so far, and below all later ones. */
void ss_stacks_list(struct ss_stacks *stacks, uint64_t now, uint64_t last_tick,
                    struct ss_stamps *list);

#endif

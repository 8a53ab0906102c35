/* A radix sort, since a record of a million lines is put in order for every checkpoint. */
#ifndef SS_WARM_MTR_SORT_H
#define SS_WARM_MTR_SORT_H

#include "base/map.h"

/* By rising key; entries with equal keys keep their order. */
void ss_sort_entries(struct ss_map_entry *entries, size_t count);

#endif

/* Prefetchers: which lines to ask for after an access. */
#ifndef SS_UARCH_PREFETCH_H
#define SS_UARCH_PREFETCH_H

#include "uarch/config.h"

struct ss_stride_entry;

struct ss_prefetch {
    enum ss_prefetcher kind;
    uint64_t degree, line_bytes, n_entries;
    struct ss_stride_entry *entries;
};

/* Ask for the lines at `step_bytes`, twice that, and so on, `count` times. */
struct ss_prefetch_advice {
    int64_t step_bytes;
    uint64_t count;
};

struct ss_prefetch ss_prefetch_new(const struct ss_level_config *config);
void ss_prefetch_clear(struct ss_prefetch *prefetch);

/* Takes each miss and each first use of a prefetched line: the accesses that would have missed. */
struct ss_prefetch_advice ss_prefetch_observe(struct ss_prefetch *prefetch, uint64_t pc,
                                              uint64_t address);

#endif

/* The features of what lies behind the first-level caches and TLB. */
#ifndef SS_PROFILE_OUTER_H
#define SS_PROFILE_OUTER_H

#include "profile/unit_profile.h"

#include <emmintrin.h>

enum { SS_LINE_SHIFT = 6, SS_PAGE_SHIFT = 12 };

/* A miss in a first-level cache. */
struct ss_miss {
    uint64_t line;
    uint32_t time; /* instructions before its block, cut to 32 bits */
    bool is_fetch, is_irregular;
};

/* Eight ways, as folded 16-bit tags with the newest first, so that a use takes no branch. */
typedef __m128i ss_outer_set;

#define SS_SETS_FOR(entries) ((entries) / 8)
#define SS_SETS_FOR_KIB(kib) SS_SETS_FOR((kib) << (10 - SS_LINE_SHIFT))

/* All zeros is cold. Release with ss_outer_clear. */
struct ss_outer {
    ss_outer_set l2[SS_SETS_FOR_KIB(512)], cache_1m[SS_SETS_FOR_KIB(1024)];
    ss_outer_set l3[SS_SETS_FOR_KIB(2048)], cache_8m[SS_SETS_FOR_KIB(8192)];
    ss_outer_set pages_256[SS_SETS_FOR(256)], pages_2k[SS_SETS_FOR(2048)];
    ss_outer_set code_pages[SS_SETS_FOR(128)];
    uint32_t burst_time;
    bool has_burst;

    uint64_t *far_lines; /* those that missed l3, until the caller resets the count */
    size_t n_far_lines, far_lines_room;
};

/* Each adds to `features`. `misses` are in the order that they happened, and are overwritten. */
void ss_outer_add_lines(struct ss_outer *outer, struct ss_miss *misses, size_t count,
                        uint64_t features[SS_FEATURE_COUNT]);
void ss_outer_add_data_page(struct ss_outer *outer, uint64_t page,
                            uint64_t features[SS_FEATURE_COUNT]);
void ss_outer_add_code_page(struct ss_outer *outer, uint64_t page,
                            uint64_t features[SS_FEATURE_COUNT]);

void ss_outer_clear(struct ss_outer *outer);

#endif

/* What a profile holds for one unit. */
#ifndef SS_PROFILE_UNIT_PROFILE_H
#define SS_PROFILE_UNIT_PROFILE_H

#include "stream/stream.h"

/* X(constant, column, the enum ss_content that it needs). bbvprof(1) defines each. */
#define SS_FEATURES(X)                                                                             \
    X(MEM, "mem", SS_HAS_ADDRESSES)                                                                \
    X(L1I, "l1i", SS_HAS_ADDRESSES)                                                                \
    X(L1D, "l1d", SS_HAS_ADDRESSES)                                                                \
    X(L2, "l2", SS_HAS_ADDRESSES)                                                                  \
    X(L3, "l3", SS_HAS_ADDRESSES)                                                                  \
    X(PAGES, "pages", SS_HAS_ADDRESSES)                                                            \
    X(BIMODAL, "bimodal", SS_HAS_BRANCHES)                                                         \
    X(GSHARE, "gshare", SS_HAS_BRANCHES)                                                           \
    X(INDIRECT, "indirect", SS_HAS_BRANCHES)                                                       \
    X(L1D_IRREGULAR, "l1d_irregular", SS_HAS_ADDRESSES)                                            \
    X(L2_IRREGULAR, "l2_irregular", SS_HAS_ADDRESSES)                                              \
    X(L3_IRREGULAR, "l3_irregular", SS_HAS_ADDRESSES)                                              \
    X(L3_BURSTS, "l3_bursts", SS_HAS_ADDRESSES)                                                    \
    X(COLD, "cold", SS_HAS_ADDRESSES)                                                              \
    X(STORES, "stores", SS_HAS_ADDRESSES)                                                          \
    X(BRANCHES, "branches", SS_HAS_BRANCHES)                                                       \
    X(TAKEN, "taken", SS_HAS_BRANCHES)                                                             \
    X(CHAIN, "chain", SS_HAS_REGISTERS)                                                            \
    X(FP, "fp", SS_HAS_CLASSES)                                                                    \
    X(DIVIDES, "divides", SS_HAS_CLASSES)                                                          \
    X(REP, "rep", SS_HAS_CLASSES)                                                                  \
    X(PAGES_256, "pages_256", SS_HAS_ADDRESSES)                                                    \
    X(PAGES_2K, "pages_2k", SS_HAS_ADDRESSES)                                                      \
    X(CODE_PAGES, "code_pages", SS_HAS_ADDRESSES)                                                  \
    X(CACHE_1M, "cache_1m", SS_HAS_ADDRESSES)                                                      \
    X(CACHE_8M, "cache_8m", SS_HAS_ADDRESSES)                                                      \
    X(CODE_L2, "code_l2", SS_HAS_ADDRESSES)                                                        \
    X(CODE_L3, "code_l3", SS_HAS_ADDRESSES)                                                        \
    X(CODE_8M, "code_8m", SS_HAS_ADDRESSES)                                                        \
    X(LONG_HISTORY, "long_history", SS_HAS_BRANCHES)                                               \
    X(HARD_BRANCHES, "hard_branches", SS_HAS_BRANCHES)

#define SS_FEATURE_CONSTANT(constant, column, needs) SS_FEATURE_##constant,
enum ss_feature { SS_FEATURES(SS_FEATURE_CONSTANT) SS_FEATURE_COUNT };

struct ss_block_share {
    uint64_t leader_pc;
    uint64_t n_insns;
};

/* It does not depend on how its stream numbers the blocks, so any stream can make any unit. */
struct ss_unit_profile {
    uint64_t n_insns;
    uint64_t features[SS_FEATURE_COUNT]; /* SS_FEATURE_COLD is left to the writer */
    struct ss_block_share *shares;       /* by first run; a leader may come more than once */
    size_t n_shares;
    uint64_t *new_lines; /* those that its stream had not touched before */
    size_t n_new_lines;
};

#endif

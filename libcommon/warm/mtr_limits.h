/* The caches and TLBs that a memory timestamp record can rebuild. */
#ifndef SS_WARM_MTR_LIMITS_H
#define SS_WARM_MTR_LIMITS_H

#include "uarch/config.h"

enum { SS_MTR_MAX_LEVELS = 26, SS_MTR_MAX_WAYS = 64, SS_MTR_MAX_CPUS = 64 };

struct ss_mtr_limits {
    uint64_t cache_bytes; /* the largest cache */
    uint64_t ways;        /* the most ways of a cache */
    uint64_t min_sets;    /* a cache with fewer sets may get a dirty bit too many */
    uint64_t line_bytes;  /* the smallest line */
    uint64_t page_bytes;  /* the smallest page */
    uint64_t tlb_entries; /* the largest TLB, of any number of ways */
    uint64_t cpus;        /* with private caches; thread t runs on CPU t % cpus */
};

/* Replaces zeros by the defaults and rounds sizes up to powers of two. Fails on what no record can
 * hold. Every other function takes limits that have been through this one. */
SS_MUST_USE enum ss_status ss_mtr_limits_complete(struct ss_mtr_limits *limits,
                                                  struct ss_error *err);

/* Raises `limits`, in which zeros stand for the defaults, until the config is within them. */
void ss_mtr_limits_cover(struct ss_mtr_limits *limits, const struct ss_config *config);

/* Fails if a cache or TLB is past the limits, and gives the options that would cover it. */
SS_MUST_USE enum ss_status ss_mtr_limits_check(const struct ss_mtr_limits *limits,
                                               const struct ss_config *config,
                                               struct ss_error *err);

/* Whether `limits` serve everything that `wanted` do. */
bool ss_mtr_limits_include(const struct ss_mtr_limits *limits, const struct ss_mtr_limits *wanted);

/* Level n stands for the caches of 2^n sets. The last level's cache is direct-mapped. */
unsigned ss_mtr_n_levels(const struct ss_mtr_limits *limits);

/* The most ways that a cache of that level can have. */
unsigned ss_mtr_level_ways(const struct ss_mtr_limits *limits, unsigned level);

/* How many lines of code a record keeps: the newest. Few programs run so many. */
uint64_t ss_mtr_max_code_lines(const struct ss_mtr_limits *limits);

/* Rounded down; `value` is not 0. */
static inline unsigned ss_log2(uint64_t value)
{
    return 63U - (unsigned)__builtin_clzll(value);
}

#endif

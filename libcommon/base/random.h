/* Seeded random numbers that are the same on every machine. */
#ifndef SS_BASE_RANDOM_H
#define SS_BASE_RANDOM_H

#include <gsl/gsl_rng.h>
#include <stdint.h>

/* Spreads the bits of `x` over the result (the SplitMix64 step). */
static inline uint64_t ss_mix64(uint64_t x)
{
    x += 0x9e3779b97f4a7c15U;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31);
}

/* Release with gsl_rng_free. */
gsl_rng *ss_random_new(uint64_t seed);

#endif

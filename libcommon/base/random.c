#include "base/random.h"

/* SplitMix64 behind GSL's interface: GSL's own generators keep only 32 bits of a seed, and are
 * slow to seed, which a Monte Carlo run does thousands of times. */
static void set(void *state, unsigned long seed)
{
    *(uint64_t *)state = ss_mix64(seed);
}

static uint64_t next(void *state)
{
    uint64_t *counter = state;
    *counter += 0x9e3779b97f4a7c15U;
    return ss_mix64(*counter);
}

static unsigned long get(void *state)
{
    return next(state) >> 1;
}

static double get_double(void *state)
{
    return (double)(next(state) >> 11) * 0x1p-53;
}

gsl_rng *ss_random_new(uint64_t seed)
{
    static const gsl_rng_type type = {"splitmix64", UINT64_MAX >> 1, 0, sizeof(uint64_t), set,
                                      get,          get_double};
    gsl_rng *rng = gsl_rng_alloc(&type);
    gsl_rng_set(rng, seed);
    return rng;
}

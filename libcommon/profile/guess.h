/* Three tables of two-bit counters that guess each conditional branch: by its address alone, with
 * 14 bits of history, and with 32. One look-up in a table of steps moves all three counters. */
#ifndef SS_PROFILE_GUESS_H
#define SS_PROFILE_GUESS_H

#include <stdint.h>

enum { SS_GUESS_BITS = 14, SS_GUESS_ENTRIES = 1 << SS_GUESS_BITS, SS_GUESSERS = 3 };

/* A step is the kind of a block's end, or-ed with the three counters, which lie side by side. */
enum ss_guess_kind { SS_GUESS_NONE = 0, SS_GUESS_FELL_THROUGH = 1 << 6, SS_GUESS_TAKEN = 2 << 6 };
enum { SS_GUESS_STEPS = 3 << 6 };

/* A sum of results has a 16-bit count of wrong guesses for each table, then one for all at once. */
enum { SS_GUESS_COUNT_BITS = 16 };

struct ss_guess {
    uint64_t results[SS_GUESS_STEPS];
    uint8_t after[SS_GUESSERS][SS_GUESS_STEPS];
    uint8_t counters[SS_GUESSERS][SS_GUESS_ENTRIES];
};

/* For all zeros. */
static inline void ss_guess_init(struct ss_guess *guess)
{
    for (unsigned step = 0; step < SS_GUESS_STEPS; step++) {
        unsigned rises = step >= SS_GUESS_TAKEN, falls = !rises && step >= SS_GUESS_FELL_THROUGH;
        uint64_t all_wrong = 1;
        for (unsigned i = 0; i < SS_GUESSERS; i++) {
            unsigned counter = step >> 2 * i & 3;
            uint64_t is_wrong = counter < 2 ? rises : falls;
            counter += (rises && counter < 3) - (falls && counter > 0);
            guess->after[i][step] = (uint8_t)(counter << 2 * i);
            guess->results[step] |= is_wrong << SS_GUESS_COUNT_BITS * i;
            all_wrong &= is_wrong;
        }
        guess->results[step] |= all_wrong << SS_GUESS_COUNT_BITS * SS_GUESSERS;
    }
}

/* `entry` comes from the branch's address, and is below SS_GUESS_ENTRIES. Returns the result. */
static inline uint64_t ss_guess(struct ss_guess *guess, uint32_t entry, uint32_t history,
                                uint8_t kind)
{
    uint64_t recent = (entry ^ history) % SS_GUESS_ENTRIES;
    uint64_t distant = entry ^ (history * 0x9e3779b1U) >> (32 - SS_GUESS_BITS);
    uint8_t step =
        kind | guess->counters[0][entry] | guess->counters[1][recent] | guess->counters[2][distant];
    guess->counters[0][entry] = guess->after[0][step];
    guess->counters[1][recent] = guess->after[1][step];
    guess->counters[2][distant] = guess->after[2][step];
    return guess->results[step];
}

#endif

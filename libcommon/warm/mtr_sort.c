#include "warm/mtr_sort.h"

#include "base/memory.h"

#include <string.h>

enum { DIGIT_BITS = 11, N_DIGITS = 1 << DIGIT_BITS, FEW = 64 };

static void sort_few(struct ss_map_entry *entries, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        struct ss_map_entry entry = entries[i];
        size_t at = i;
        for (; at && entries[at - 1].key > entry.key; at--)
            entries[at] = entries[at - 1];
        entries[at] = entry;
    }
}

static void sort_digit(const struct ss_map_entry *from, struct ss_map_entry *to, size_t count,
                       unsigned shift)
{
    size_t starts[N_DIGITS] = {0};
    for (size_t i = 0; i < count; i++)
        starts[from[i].key >> shift & (N_DIGITS - 1)]++;
    for (size_t digit = 0, total = 0; digit < N_DIGITS; digit++) {
        total += starts[digit];
        starts[digit] = total - starts[digit];
    }
    for (size_t i = 0; i < count; i++)
        to[starts[from[i].key >> shift & (N_DIGITS - 1)]++] = from[i];
}

void ss_sort_entries(struct ss_map_entry *entries, size_t count)
{
    if (count <= FEW) {
        sort_few(entries, count);
        return;
    }
    uint64_t varying = 0;
    for (size_t i = 1; i < count; i++)
        varying |= entries[i].key ^ entries[0].key;

    struct ss_map_entry *spare = SS_NEW(struct ss_map_entry, count);
    struct ss_map_entry *from = entries, *to = spare;
    while (varying) {
        unsigned shift = (unsigned)__builtin_ctzll(varying);
        varying &= ~((uint64_t)(N_DIGITS - 1) << shift);
        sort_digit(from, to, count, shift);
        to = from;
        from = from == entries ? spare : entries;
    }
    if (from != entries)
        memcpy(entries, from, count * sizeof *entries);
    free(spare);
}

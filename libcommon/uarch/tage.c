/* Hardware folds each table's history into a few bits. Here a polynomial hash of the whole history
 * is kept for each recent branch, and two of those give the hash of any stretch between them.
 *
 * There is no clock and no random generator: two predictors that see the same branches come to
 * agree, which is what lets a checkpoint train one from recent branches alone. */
#include "uarch/tage.h"

#include <math.h>

enum { HISTORY_SLOTS = 1024, TAG_BITS = 11, MAX_USEFUL = 3, MAX_COUNTER = 3, MAX_TRUST = 7 };
_Static_assert((int)HISTORY_SLOTS > (int)SS_MAX_TAGE_HISTORY, "the longest history fits");

static const uint64_t HASH_BASE = 0x9e3779b97f4a7c15U, PC_FACTOR = 0xbf58476d1ce4e5b9U;

struct entry {
    uint16_t tag;   /* 0 if unused */
    int8_t counter; /* taken unless negative */
    uint8_t useful;
};

struct ss_tage {
    unsigned n_tables, index_bits;
    uint32_t lengths[SS_MAX_TAGE_TABLES];
    uint64_t powers[SS_MAX_TAGE_TABLES]; /* HASH_BASE to each length */
    uint64_t hashes[HISTORY_SLOTS];
    uint32_t newest;
    int8_t trust_in_new; /* whether a new entry beats the next longest match; not if negative */
    struct entry entries[];
};

/* Where one branch falls in each table: a key's top bits are the index, and lower ones the tag. */
struct lookup {
    uint64_t keys[SS_MAX_TAGE_TABLES];
    unsigned matches; /* a bit for each table */
};

struct ss_tage *ss_tage_new(const struct ss_predictor_config *config)
{
    size_t n_entries = config->tage_tables * config->tage_entries;
    struct ss_tage *tage = ss_alloc(1, sizeof *tage + n_entries * sizeof(struct entry));
    tage->n_tables = (unsigned)config->tage_tables;
    tage->index_bits = (unsigned)__builtin_ctzll(config->tage_entries);
    double range = (double)config->tage_max_history / (double)config->tage_min_history;
    for (unsigned t = 0; t < tage->n_tables; t++) {
        double step = tage->n_tables > 1 ? (double)t / (tage->n_tables - 1) : 1;
        tage->lengths[t] = (uint32_t)lround((double)config->tage_min_history * pow(range, step));
        tage->powers[t] = 1;
        for (uint32_t i = 0; i < tage->lengths[t]; i++)
            tage->powers[t] *= HASH_BASE;
    }
    return tage;
}

void ss_tage_remember(struct ss_tage *tage, uint64_t symbol)
{
    uint64_t hash = tage->hashes[tage->newest % HISTORY_SLOTS] * HASH_BASE + symbol;
    tage->hashes[++tage->newest % HISTORY_SLOTS] = hash;
}

static struct entry *entry_at(struct ss_tage *tage, unsigned table, uint64_t key)
{
    return &tage->entries[(key >> (64 - tage->index_bits)) * tage->n_tables + table];
}

static uint16_t tag_of(uint64_t key)
{
    return (uint16_t)(key >> 28 | ~0U << TAG_BITS);
}

static void look_up(struct ss_tage *tage, uint64_t pc, struct lookup *lookup)
{
    uint64_t now = tage->hashes[tage->newest % HISTORY_SLOTS] + pc * PC_FACTOR;
    unsigned matches = 0;
    for (unsigned t = tage->n_tables; t--;) {
        uint64_t then = tage->hashes[(tage->newest - tage->lengths[t]) % HISTORY_SLOTS];
        uint64_t key = lookup->keys[t] = now - then * tage->powers[t];
        matches = 2 * matches + (entry_at(tage, t, key)->tag == tag_of(key));
    }
    lookup->matches = matches;
}

static void nudge(int8_t *counter, bool up, int max)
{
    *counter = (int8_t)(*counter + (up ? *counter < max : -(*counter > -max - 1)));
}

/* From table `first` on, takes two entries that are of no use, in tables that are not neighbours.
 * The useful ones on the way age, or they would clog the tables for good. */
static void allocate(struct ss_tage *tage, const struct lookup *lookup, unsigned first, bool taken)
{
    for (unsigned t = first, left = 2; left && t < tage->n_tables; t++) {
        struct entry *entry = entry_at(tage, t, lookup->keys[t]);
        if (entry->useful) {
            entry->useful--;
        } else {
            *entry = (struct entry){tag_of(lookup->keys[t]), taken ? 0 : -1, 0};
            left--;
            t++;
        }
    }
}

static unsigned highest_bit(unsigned bits)
{
    return 31 - (unsigned)__builtin_clz(bits);
}

bool ss_tage_predict(struct ss_tage *tage, uint64_t pc, bool base_guess, bool taken,
                     bool *used_base)
{
    struct lookup lookup;
    look_up(tage, pc, &lookup);
    *used_base = !lookup.matches;
    if (!lookup.matches) {
        if (base_guess != taken)
            allocate(tage, &lookup, 0, taken);
        return base_guess;
    }

    unsigned longest = highest_bit(lookup.matches), shorter = lookup.matches ^ 1U << longest;
    struct entry *provider = entry_at(tage, longest, lookup.keys[longest]);
    bool first_guess = provider->counter >= 0, second_guess = base_guess;
    if (shorter) {
        unsigned next = highest_bit(shorter);
        second_guess = entry_at(tage, next, lookup.keys[next])->counter >= 0;
    }
    bool guess = first_guess;
    if (first_guess != second_guess) {
        if (!provider->useful && (provider->counter == 0 || provider->counter == -1)) {
            guess = tage->trust_in_new >= 0 ? first_guess : second_guess;
            nudge(&tage->trust_in_new, first_guess == taken, MAX_TRUST);
        }
        if (first_guess == taken)
            provider->useful += provider->useful < MAX_USEFUL;
        else
            provider->useful -= provider->useful > 0;
    }
    nudge(&provider->counter, taken, MAX_COUNTER);
    if (first_guess != taken && guess != taken)
        allocate(tage, &lookup, longest + 1, taken);
    return guess;
}

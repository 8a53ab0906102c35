#include "profile/outer.h"

#include "base/memory.h"

enum { BURST_INSNS = 128 }; /* about a reorder buffer: misses closer than this can overlap */

/* Uses a line or page, and returns whether it missed. Tags are folded, so about one miss in 8,000
 * to far-flung memory passes for a hit. */
static inline bool use(ss_outer_set *sets, uint64_t n_sets, uint64_t number)
{
    uint64_t rest = number / n_sets;
    __m128i tag = _mm_set1_epi16((short)~(rest + (rest >> 16) * 0x9e37));
    __m128i before = sets[number % n_sets];
    __m128i found = _mm_cmpeq_epi16(before, tag);

    __m128i stays = _mm_slli_si128(found, 2); /* the ways older than the one found */
    stays = _mm_or_si128(stays, _mm_slli_si128(stays, 2));
    stays = _mm_or_si128(stays, _mm_slli_si128(stays, 4));
    stays = _mm_or_si128(stays, _mm_slli_si128(stays, 8));
    __m128i moved = _mm_or_si128(_mm_slli_si128(before, 2), _mm_srli_si128(tag, 14));
    sets[number % n_sets] =
        _mm_or_si128(_mm_and_si128(stays, before), _mm_andnot_si128(stays, moved));
    return !_mm_movemask_epi8(found);
}

#define USE(sets, number) use(sets, SS_LENGTH(sets), number)

/* Whether a line hits is as hard for this processor to guess as for any, so each level moves its
 * misses to the front of the list without branching, and returns how many there are. */
static size_t use_l2(struct ss_outer *outer, struct ss_miss *misses, size_t count)
{
    size_t n_missed = 0;
    for (size_t i = 0; i < count; i++) {
        misses[n_missed] = misses[i];
        n_missed += USE(outer->l2, misses[i].line);
    }
    return n_missed;
}

static size_t use_l3(struct ss_outer *outer, struct ss_miss *misses, size_t count,
                     uint64_t *features)
{
    size_t n_missed = 0;
    for (size_t i = 0; i < count; i++) {
        struct ss_miss miss = misses[n_missed] = misses[i];
        features[SS_FEATURE_L2_IRREGULAR] += miss.is_irregular;
        features[SS_FEATURE_CODE_L2] += miss.is_fetch;
        features[SS_FEATURE_CACHE_1M] += USE(outer->cache_1m, miss.line);
        n_missed += USE(outer->l3, miss.line);
    }
    return n_missed;
}

static void use_memory(struct ss_outer *outer, const struct ss_miss *miss, uint64_t *features)
{
    bool missed = USE(outer->cache_8m, miss->line);
    bool starts_burst = !outer->has_burst | (miss->time - outer->burst_time >= BURST_INSNS);
    outer->burst_time = starts_burst ? miss->time : outer->burst_time;
    outer->has_burst = true;
    features[SS_FEATURE_L3_IRREGULAR] += miss->is_irregular;
    features[SS_FEATURE_CODE_L3] += miss->is_fetch;
    features[SS_FEATURE_L3_BURSTS] += starts_burst;
    features[SS_FEATURE_CACHE_8M] += missed;
    features[SS_FEATURE_CODE_8M] += missed & miss->is_fetch;
    outer->far_lines[outer->n_far_lines++] = miss->line;
}

void ss_outer_add_lines(struct ss_outer *outer, struct ss_miss *misses, size_t count,
                        uint64_t features[SS_FEATURE_COUNT])
{
    features[SS_FEATURE_L2] += count = use_l2(outer, misses, count);
    features[SS_FEATURE_L3] += count = use_l3(outer, misses, count, features);
    SS_RESERVE(outer->far_lines, outer->far_lines_room, outer->n_far_lines + count);
    for (size_t i = 0; i < count; i++)
        use_memory(outer, &misses[i], features);
}

void ss_outer_add_data_page(struct ss_outer *outer, uint64_t page,
                            uint64_t features[SS_FEATURE_COUNT])
{
    if (!USE(outer->pages_256, page))
        return;
    features[SS_FEATURE_PAGES_256]++;
    features[SS_FEATURE_PAGES_2K] += USE(outer->pages_2k, page);
}

void ss_outer_add_code_page(struct ss_outer *outer, uint64_t page,
                            uint64_t features[SS_FEATURE_COUNT])
{
    features[SS_FEATURE_CODE_PAGES] += USE(outer->code_pages, page);
}

void ss_outer_clear(struct ss_outer *outer)
{
    free(outer->far_lines);
}

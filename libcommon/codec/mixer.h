/* Predicts a bit from several contexts at once. Each context remembers what followed it, and a
 * one-layer network learns how far to trust each, as in Mahoney's PAQ compressors. */
#ifndef SS_CODEC_MIXER_H
#define SS_CODEC_MIXER_H

#include "codec/range.h"

enum {
    SS_MAX_CONTEXTS = 14,
    SS_MAX_LOGIT = 3071 /* logits are in 256ths */
};

struct ss_mixer_slot {
    int16_t lean;
    uint8_t history; /* a 1, then up to seven of the latest bits */
    uint8_t check;
};

/* What is learnt about one kind of decision, apart from its contexts. All zeros to start. */
struct ss_mixer_kind {
    struct ss_odds after_history[SS_MAX_CONTEXTS][256];
    /* By the count of contexts seen before; as differences from the starting weight. */
    int32_t weights[SS_MAX_CONTEXTS + 1][2 * SS_MAX_CONTEXTS];
};

struct ss_mixer {
    struct ss_mixer_slot *slots;
    unsigned index_shift;
    uint16_t chances[2 * SS_MAX_LOGIT + 1]; /* by logit */
    int16_t logits[4096];                   /* by chance / 16 */
};

void ss_mixer_init(struct ss_mixer *mixer, unsigned table_bits);
void ss_mixer_clear(struct ss_mixer *mixer);

SS_HOT struct ss_mixer_slot *ss_mixer_find(struct ss_mixer *mixer, uint64_t hash)
{
    struct ss_mixer_slot *slot = &mixer->slots[hash >> mixer->index_shift];
    uint8_t check = (uint8_t)(hash >> 32) | 1;
    *slot = slot->check == check ? *slot : (struct ss_mixer_slot){0, 1, check};
    return slot;
}

/* Codes `bit` as the decision named `key`. With a constant `n_contexts` the loops unroll. */
SS_HOT bool ss_mixer_bit(struct ss_mixer *mixer, struct ss_range *range, struct ss_mixer_kind *kind,
                         const uint64_t *contexts, unsigned n_contexts, uint64_t key, bool bit)
{
    struct ss_mixer_slot *slots[SS_MAX_CONTEXTS];
    struct ss_odds *odds[SS_MAX_CONTEXTS];
    int inputs[2 * SS_MAX_CONTEXTS] = {0};
    unsigned n_seen = 0;
#pragma GCC unroll 16
    for (unsigned i = 0; i < n_contexts; i++) {
        slots[i] = ss_mixer_find(mixer, ss_fold(contexts[i], key + i));
        odds[i] = &kind->after_history[i][slots[i]->history];
        n_seen += slots[i]->history > 1;
        inputs[2 * i] = mixer->logits[(SS_EVEN_CHANCE + slots[i]->lean) >> 4];
        inputs[2 * i + 1] = mixer->logits[(SS_EVEN_CHANCE + odds[i]->lean) >> 4];
    }
    int32_t *weights = kind->weights[n_seen], start = 40000 / (int)n_contexts;
    int64_t sum = 0;
#pragma GCC unroll 32
    for (unsigned i = 0; i < 2 * n_contexts; i++)
        sum += ((int64_t)weights[i] + start) * inputs[i];
    int64_t logit = SS_MIN(SS_MAX(sum >> 16, -SS_MAX_LOGIT), SS_MAX_LOGIT);
    int chance = mixer->chances[logit + SS_MAX_LOGIT];
    bit = ss_range_bit(range, (unsigned)chance, bit);

    int error = (bit << 16) - chance;
    if (abs(error) > 64) {
#pragma GCC unroll 32
        for (unsigned i = 0; i < 2 * n_contexts; i++)
            weights[i] = (int32_t)((uint32_t)weights[i] + ((inputs[i] * error + 0x8000) >> 16));
    }
#pragma GCC unroll 16
    for (unsigned i = 0; i < n_contexts; i++) {
        unsigned history = slots[i]->history;
        ss_odds_learn(odds[i], bit);
        slots[i]->lean =
            ss_lean_towards(slots[i]->lean, bit, (32 - (unsigned)__builtin_clz(history)) / 2 + 1);
        slots[i]->history = (uint8_t)(history << 1 | bit | (history & 0x80));
    }
    return bit;
}

/* The same where speed matters less than size of code. */
bool ss_mixer_any_bit(struct ss_mixer *mixer, struct ss_range *range, struct ss_mixer_kind *kind,
                      const uint64_t *contexts, unsigned n_contexts, uint64_t key, bool bit);

/* A number below `count`. It goes lowest bit first, so what was learnt holds as `count` grows. */
uint32_t ss_mixer_choice(struct ss_mixer *mixer, struct ss_range *range, struct ss_mixer_kind *kind,
                         const uint64_t *contexts, unsigned n_contexts, uint64_t key,
                         uint32_t count, uint32_t value);

#endif

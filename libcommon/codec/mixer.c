#include "codec/mixer.h"

/* In whole numbers, so that no library's rounding is part of the format. */
static void fill_chances(uint16_t *at_zero)
{
    const uint64_t one = UINT64_C(1) << 32, step = 4278222805; /* exp(-1/256) */
    uint64_t odds_against = one;
    for (int logit = 0; logit <= SS_MAX_LOGIT; logit++) {
        at_zero[logit] = (uint16_t)((one << 16) / (one + odds_against));
        at_zero[-logit] = (uint16_t)(65536 - at_zero[logit]);
        odds_against = odds_against * step >> 32;
    }
}

void ss_mixer_init(struct ss_mixer *mixer, unsigned table_bits)
{
    mixer->slots = ss_alloc_table((size_t)1 << table_bits, sizeof *mixer->slots);
    mixer->index_shift = 64 - table_bits;
    fill_chances(mixer->chances + SS_MAX_LOGIT);
    int logit = -SS_MAX_LOGIT;
    for (unsigned i = 0; i < SS_LENGTH(mixer->logits); i++) {
        while (mixer->chances[logit + SS_MAX_LOGIT] < 16 * i + 8)
            logit++;
        mixer->logits[i] = (int16_t)logit;
    }
}

void ss_mixer_clear(struct ss_mixer *mixer)
{
    free(mixer->slots);
    mixer->slots = NULL;
}

bool ss_mixer_any_bit(struct ss_mixer *mixer, struct ss_range *range, struct ss_mixer_kind *kind,
                      const uint64_t *contexts, unsigned n_contexts, uint64_t key, bool bit)
{
    if (n_contexts == 2)
        return ss_mixer_bit(mixer, range, kind, contexts, 2, key, bit);
    if (n_contexts == 3)
        return ss_mixer_bit(mixer, range, kind, contexts, 3, key, bit);
    return ss_mixer_bit(mixer, range, kind, contexts, n_contexts, key, bit);
}

uint32_t ss_mixer_choice(struct ss_mixer *mixer, struct ss_range *range, struct ss_mixer_kind *kind,
                         const uint64_t *contexts, unsigned n_contexts, uint64_t key,
                         uint32_t count, uint32_t value)
{
    uint32_t known = 0;
    for (uint32_t place = 1; known + place < count; place *= 2)
        if (ss_mixer_any_bit(mixer, range, kind, contexts, n_contexts, ss_fold(key, known + place),
                             value & place))
            known += place;
    return known;
}

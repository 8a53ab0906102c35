#include "codec/address_quick.h"

enum { N_RECENT = 16, N_NOVEL = 8, MAX_SHIFT = 3 };

/* The guesses that a rule can follow. */
enum guess {
    LINKED,      /* another site's last address, shifted, plus an offset; or this site's own */
    SAME,        /* the site's last address */
    STRIDE,      /* that plus its last step */
    FOLLOWS,     /* what followed that address before */
    AFTER_NOVEL, /* what came here before after the latest surprising address */
    STEPS,       /* the step that followed the last two steps before */
    N_GUESSES
};

struct rule {
    uint64_t offset;
    uint32_t link;
    int8_t shift;
    uint8_t guess;
    uint8_t history; /* whether it was right, the latest in the lowest bit */
    uint8_t check;
};

struct site {
    uint64_t last, step, step_before;
    struct rule rule; /* the latest one made here */
    uint8_t guess_histories[N_GUESSES];
    uint8_t base, length, zeros; /* how its last address was spelt out */
};

struct ss_quick_model {
    const struct ss_block *blocks;
    uint32_t *site_of_access;
    struct site *sites;
    struct rule *rules; /* by the block and the one before it */
    uint64_t *memory;
    unsigned rule_shift, memory_shift;
    uint32_t block_before;
    uint32_t recent[N_RECENT], novel[N_NOVEL]; /* sites */
    unsigned n_recent, n_novel;
    uint64_t novel_address;
    unsigned hits;

    struct ss_odds rule_holds[N_GUESSES][4][256];
    struct ss_odds guess_holds[N_GUESSES][N_GUESSES][256];
    struct ss_odds is_scaled[2], scaled[N_NOVEL * 8];
    struct ss_odds same_base[32], bases[32][32], lengths[2][65][128], zeros[5][2][4],
        negative[2][65];
    struct ss_odds first_bits[65][4];
};

struct ss_quick_model *ss_quick_model_new(const struct ss_code *table, uint64_t n_addresses)
{
    struct ss_quick_model *model = SS_NEW(struct ss_quick_model, 1);
    uint32_t n_sites;
    model->blocks = table->blocks;
    model->site_of_access = ss_chunk_code_sites(table, &n_sites);
    model->sites = ss_alloc_table(n_sites, sizeof *model->sites);
    for (uint32_t i = 0; i < n_sites; i++)
        model->sites[i].rule.link = i;
    unsigned rule_bits = ss_table_bits(4 * table->n_accesses, 18);
    unsigned memory_bits = ss_table_bits(n_addresses / 4, 19);
    model->rules = ss_alloc_table((1U << rule_bits) + SS_MAX_BLOCK_ACCESSES, sizeof *model->rules);
    model->memory = ss_alloc_table(1U << memory_bits, sizeof *model->memory);
    model->rule_shift = 64 - rule_bits;
    model->memory_shift = 64 - memory_bits;
    return model;
}

SS_HOT uint64_t scale(uint64_t value, int shift)
{
    return shift >= 0 ? value << shift : value >> -shift;
}

SS_HOT uint64_t *recall(struct ss_quick_model *model, uint32_t number, enum guess guess)
{
    const struct site *site = &model->sites[number];
    uint64_t context = guess == FOLLOWS       ? site->last
                       : guess == AFTER_NOVEL ? model->novel_address
                                              : ss_fold(site->step_before, site->step);
    return &model->memory[ss_fold(ss_fold(0, number * 8 + guess), context) >> model->memory_shift];
}

SS_HOT uint64_t predict(struct ss_quick_model *model, uint32_t number, const struct rule *rule,
                        enum guess guess)
{
    const struct site *site = &model->sites[number];
    if (guess == LINKED)
        return scale(model->sites[rule->link].last, rule->shift) + rule->offset;
    if (guess == SAME)
        return site->last;
    if (guess == STRIDE)
        return site->last + site->step;
    return *recall(model, number, guess) + (guess == STEPS ? site->last : 0);
}

static void link_rule(struct ss_quick_model *model, struct rule *rule, uint32_t link, int shift,
                      uint64_t address)
{
    rule->guess = LINKED;
    rule->link = link;
    rule->shift = (int8_t)shift;
    rule->offset = address - scale(model->sites[link].last, shift);
}

static uint64_t magnitude(uint64_t difference)
{
    return difference >> 63 ? -difference : difference;
}

static uint32_t base_site(const struct ss_quick_model *model, uint32_t number, unsigned base)
{
    if (base == 0)
        return number;
    if (base <= N_RECENT)
        return model->recent[(model->n_recent - base) % N_RECENT];
    return model->novel[(model->n_novel - (base - N_RECENT)) % N_NOVEL];
}

static unsigned choose_base(const struct ss_quick_model *model, uint32_t number, uint64_t address)
{
    unsigned best = model->sites[number].base;
    uint64_t least = magnitude(address - model->sites[base_site(model, number, best)].last) / 16;
    for (unsigned base = 0; base <= N_RECENT + N_NOVEL; base++) {
        uint64_t distance = magnitude(address - model->sites[base_site(model, number, base)].last);
        best = distance < least ? base : best;
        least = SS_MIN(distance, least);
    }
    return best;
}

static uint64_t spell(struct ss_quick_model *model, struct ss_range *range, uint32_t number,
                      struct rule *rule, uint64_t address)
{
    struct site *site = &model->sites[number];
    unsigned base = range->reading ? 0 : choose_base(model, number, address);
    bool same =
        ss_range_flag(range, &model->same_base[site->last ? site->base : 31], base == site->base);
    base = same ? site->base
                : ss_range_tree(range, model->bases[site->last ? site->base : 31], 5, base);
    uint32_t link = base_site(model, number, base);
    uint64_t from = model->sites[link].last, size = magnitude(address - from);
    unsigned length = ss_range_tree(range, model->lengths[base == 0][same ? site->length : 64], 7,
                                    ss_bit_length(size));
    range->invalid |= length > 64;
    length = SS_MIN(length, 64U);
    if (length) {
        bool negative = ss_range_flag(range, &model->negative[site->step >> 63][length],
                                      (address - from) >> 63);
        unsigned zeros = ss_range_tree(range, model->zeros[site->last ? site->zeros : 4][0], 2,
                                       (unsigned)__builtin_ctzll(size | 8));
        site->zeros = (uint8_t)zeros;
        zeros = SS_MIN(zeros, length - 1);
        unsigned low = zeros + (zeros < 3 && zeros < length - 1);
        size = UINT64_C(1) << (length - 1) |
               ss_range_plain(range, length - 1 - low, size >> low) << low |
               UINT64_C(1) << zeros >> (zeros == 3 ? 4 : 0);
        address = negative ? from - size : from + size;
    } else {
        address = from;
    }
    site->base = (uint8_t)base;
    site->length = (uint8_t)length;
    link_rule(model, rule, link, 0, address);
    return address;
}

static uint64_t scaled_guess(const struct ss_quick_model *model, const struct site *site,
                             unsigned choice)
{
    const struct site *other =
        &model->sites[model->novel[(model->n_novel - 1 - choice / 8) % N_NOVEL]];
    int shift = (int)(choice % 8) - MAX_SHIFT;
    return site->last + scale(other->last, shift) - scale(other->last - other->step, shift);
}

static uint64_t code_surprise(struct ss_quick_model *model, struct ss_range *range, uint32_t number,
                              struct rule *rule, uint64_t failed, uint64_t address)
{
    struct site *site = &model->sites[number];
    uint64_t guesses[N_GUESSES];
#pragma GCC unroll 8
    for (unsigned guess = 0; guess < N_GUESSES; guess++)
        guesses[guess] = predict(model, number, &site->rule, guess);
    unsigned found = 0;
    for (; found < N_GUESSES; found++) {
        bool tried = guesses[found] == failed || (found > LINKED && !guesses[found]);
        for (unsigned i = 0; i < found; i++)
            tried |= guesses[i] == guesses[found];
        if (tried)
            continue;
        uint8_t *history = &site->guess_histories[found];
        bool hit = ss_range_flag(range, &model->guess_holds[rule->guess][found][*history],
                                 guesses[found] == address);
        *history = (uint8_t)(*history << 1 | hit);
        if (hit)
            break;
    }
    struct rule made = site->rule;
    if (found < N_GUESSES) {
        address = guesses[found];
        made.guess = (uint8_t)found;
    } else {
        unsigned choice = 0;
        while (!range->reading && choice < 32 && scaled_guess(model, site, choice) != address)
            choice++;
        if (ss_range_flag(range, &model->is_scaled[site->length > 8],
                          choice < 32 && magnitude(address - site->last) > 64)) {
            choice = ss_range_tree(range, model->scaled, 5, choice);
            address = scaled_guess(model, site, choice);
            link_rule(model, &made, model->novel[(model->n_novel - 1 - choice / 8) % N_NOVEL],
                      (int)(choice % 8) - MAX_SHIFT, address);
            site->rule = made;
        } else {
            address = spell(model, range, number, &made, address);
            if ((rule->history & 15) == 0)
                site->rule = made;
        }
    }
    if ((rule->history & 3) == 0 || ((rule->history & 1) == 0 && found < N_GUESSES)) {
        made.history = rule->history;
        made.check = rule->check;
        *rule = made;
        site->rule.guess = made.guess;
    }
    *recall(model, number, FOLLOWS) = address;
    *recall(model, number, AFTER_NOVEL) = address;
    *recall(model, number, STEPS) = address - site->last;
    return address;
}

void ss_quick_model_code(struct ss_quick_model *model, struct ss_range *range, uint32_t block,
                         uint64_t *addresses)
{
    uint64_t edge = ss_fold2(model->block_before, block);
    struct rule *rule = &model->rules[edge >> model->rule_shift];
    const uint32_t *numbers = model->site_of_access + model->blocks[block].first_access;
    uint32_t count = model->blocks[block].n_accesses;
    uint8_t check = (uint8_t)(edge >> 32) | 1;
    model->block_before = block;
    for (uint32_t i = 0; i < count; i++, rule++) {
        uint32_t number = numbers[i];
        struct site *site = &model->sites[number];
        if (rule->check != check) {
            *rule = site->rule;
            rule->check = check;
        }
        uint64_t address = predict(model, number, rule, rule->guess);
        bool hit =
            ss_range_flag(range, &model->rule_holds[rule->guess][model->hits & 3][rule->history],
                          address == addresses[i]);
        if (!hit)
            address = code_surprise(model, range, number, rule, address, addresses[i]);
        if (!hit || rule->guess == FOLLOWS || rule->guess == AFTER_NOVEL) {
            model->novel[model->n_novel++ % N_NOVEL] = number;
            model->novel_address = address;
        }
        rule->history = (uint8_t)(rule->history << 1 | hit);
        model->hits = model->hits << 1 | hit;
        model->recent[model->n_recent++ % N_RECENT] = number;
        site->step_before = site->step;
        site->step = address - site->last;
        addresses[i] = site->last = address;
    }
}

void ss_quick_model_free(struct ss_quick_model *model)
{
    if (!model)
        return;
    free(model->memory);
    free(model->rules);
    free(model->sites);
    free(model->site_of_access);
    free(model);
}

/* A batch takes three flat passes, each free of hard branches except on a miss: data addresses,
 * then blocks for fetches and the outer caches, then blocks for the predictors. */
#include "profile/misses.h"

#include "base/memory.h"
#include "profile/lru.h"

enum {
    LINE_SHIFT = 6,
    PAGE_SHIFT = 12,
    PREDICTOR_ENTRIES = 1 << 14,
    STRIDE_ENTRIES = 1 << 10,
    BURST_INSNS = 128 /* about a reorder buffer: misses closer than this can overlap */
};

/* What the passes need of a block, packed so that the hot ones stay in the cache. */
struct brief {
    uint64_t pc;
    uint32_t n_insns, n_accesses;
    uint16_t more_lines; /* after its first */
    uint16_t entry;      /* of its branch, in the predictors */
    uint8_t is_conditional, is_indirect, taken;
};

struct stride {
    uint64_t line, step;
};

struct ss_misses {
    struct ss_lru l1i, l1d, l2, l3, pages;
    uint64_t fetch_time, data_time, outer_time;
    uint64_t n_insns, burst_end_insns;
    struct stride strides[STRIDE_ENTRIES];

    uint8_t bimodal[PREDICTOR_ENTRIES], gshare[PREDICTOR_ENTRIES];
    uint32_t targets[PREDICTOR_ENTRIES + 1]; /* the last takes the blocks that need none */
    uint32_t history, open_target;           /* the entry that waits for the next block's pc */

    struct brief *briefs;
    size_t n_briefs, briefs_room;
    size_t *l1d_misses; /* indices of a batch's addresses, ending in SIZE_MAX */
    size_t l1d_misses_room;
    uint64_t *far_lines;
    size_t n_far_lines, far_lines_room;
    uint64_t *features;
};

struct ss_misses *ss_misses_new(void)
{
    struct ss_misses *misses = SS_NEW(struct ss_misses, 1);
    ss_lru_init(&misses->l1i, 64, 8);
    ss_lru_init(&misses->l1d, 64, 8);
    ss_lru_init(&misses->l2, 1024, 8);
    ss_lru_init(&misses->l3, 2048, 16);
    ss_lru_init(&misses->pages, 1, 64);
    misses->open_target = PREDICTOR_ENTRIES;
    return misses;
}

void ss_misses_free(struct ss_misses *misses)
{
    if (!misses)
        return;
    struct ss_lru *caches[] = {&misses->l1i, &misses->l1d, &misses->l2, &misses->l3,
                               &misses->pages};
    for (size_t i = 0; i < SS_LENGTH(caches); i++)
        ss_lru_clear(caches[i]);
    free(misses->briefs);
    free(misses->l1d_misses);
    free(misses->far_lines);
    free(misses);
}

static void brief_new_blocks(struct ss_misses *misses, const struct ss_code *code)
{
    SS_RESERVE(misses->briefs, misses->briefs_room, code->n_blocks);
    for (; misses->n_briefs < code->n_blocks; misses->n_briefs++) {
        const struct ss_block *block = &code->blocks[misses->n_briefs];
        uint64_t more_lines = (block->last_pc >> LINE_SHIFT) - (block->pc >> LINE_SHIFT);
        misses->briefs[misses->n_briefs] = (struct brief){
            .pc = block->pc,
            .n_insns = block->n_insns,
            .n_accesses = block->n_accesses,
            /* The addresses in a block of an outside trace can be anything. */
            .more_lines = (uint16_t)SS_MIN(more_lines, SS_MIN(block->n_insns - 1, UINT16_MAX)),
            .entry = block->last_pc % PREDICTOR_ENTRIES,
            .is_conditional = block->branch == SS_BRANCH_CONDITIONAL,
            .is_indirect = block->branch == SS_BRANCH_INDIRECT_JUMP ||
                           block->branch == SS_BRANCH_INDIRECT_CALL,
            .taken = block->branch == SS_BRANCH_CONDITIONAL && block->taken};
    }
}

/* Address 0 is an access that did not happen. Its line never enters a cache, so it never hits. */
static void pass_addresses(struct ss_misses *misses, const struct ss_batch *batch)
{
    SS_RESERVE(misses->l1d_misses, misses->l1d_misses_room, batch->n_addresses + 1);
    size_t *missed = misses->l1d_misses;
    uint64_t now = misses->data_time, n_absent = 0, n_page_misses = 0;
    const uint64_t *addresses = batch->addresses;
    for (size_t i = 0, count = batch->n_addresses; i < count; i++) {
        uint64_t line = addresses[i] >> LINE_SHIFT, page = addresses[i] >> PAGE_SHIFT;
        now++;
        if (!ss_lru_hit(&misses->l1d, line, now)) {
            if (!line) {
                n_absent++;
                continue;
            }
            *missed = i;
            missed += ss_lru_search(&misses->l1d, line, now);
        }
        if (!ss_lru_hit(&misses->pages, page, now))
            n_page_misses += ss_lru_search(&misses->pages, page, now);
    }
    *missed = SIZE_MAX;
    misses->data_time = now;
    misses->features[SS_FEATURE_MEM] += batch->n_addresses - n_absent;
    misses->features[SS_FEATURE_L1D] += (uint64_t)(missed - misses->l1d_misses);
    misses->features[SS_FEATURE_PAGES] += n_page_misses;
}

/* For a line that missed a first-level cache, in the block that starts after `n_insns`. */
static void go_outside(struct ss_misses *misses, uint64_t line, bool is_irregular, uint64_t n_insns)
{
    uint64_t *features = misses->features, now = ++misses->outer_time;
    if (ss_lru_hit(&misses->l2, line, now) || !ss_lru_search(&misses->l2, line, now))
        return;
    features[SS_FEATURE_L2]++;
    features[SS_FEATURE_L2_IRREGULAR] += is_irregular;
    if (!ss_lru_search(&misses->l3, line, now))
        return;
    features[SS_FEATURE_L3]++;
    features[SS_FEATURE_L3_IRREGULAR] += is_irregular;
    if (n_insns >= misses->burst_end_insns) {
        features[SS_FEATURE_L3_BURSTS]++;
        misses->burst_end_insns = n_insns + BURST_INSNS;
    }
    SS_RESERVE(misses->far_lines, misses->far_lines_room, misses->n_far_lines + 1);
    misses->far_lines[misses->n_far_lines++] = line;
}

/* Whether it is a load that a next-line or stride prefetcher would not have foreseen. */
static bool is_irregular(struct ss_misses *misses, const struct ss_code *code, uint32_t id,
                         size_t access, uint64_t line)
{
    const struct ss_block *block = &code->blocks[id];
    struct stride *last = &misses->strides[(block->pc + access) % STRIDE_ENTRIES];
    uint64_t step = line - last->line;
    bool is_foreseen = (step == last->step) | (step == 1);
    *last = (struct stride){line, step};
    return !is_foreseen & !code->accesses[block->first_access + access].is_store;
}

static inline void fetch(struct ss_misses *misses, uint64_t line, uint64_t now, uint64_t n_insns)
{
    if (!ss_lru_hit(&misses->l1i, line, now) && ss_lru_search(&misses->l1i, line, now)) {
        misses->features[SS_FEATURE_L1I]++;
        go_outside(misses, line, false, n_insns);
    }
}

static void pass_fetches(struct ss_misses *misses, const struct ss_batch *batch)
{
    const struct brief *briefs = misses->briefs;
    const size_t *missed = misses->l1d_misses;
    uint64_t now = misses->fetch_time, n_insns = misses->n_insns;
    size_t n_addresses = 0;
    for (const uint32_t *id = batch->blocks, *end = id + batch->n_blocks; id < end; id++) {
        const struct brief *block = &briefs[*id];
        uint64_t line = block->pc >> LINE_SHIFT, last_line = line + block->more_lines;
        do
            fetch(misses, line, ++now, n_insns);
        while (__builtin_expect(++line < last_line, 0));
        fetch(misses, last_line, ++now, n_insns);

        for (; __builtin_expect(*missed < n_addresses + block->n_accesses, 0); missed++) {
            line = batch->addresses[*missed] >> LINE_SHIFT;
            bool irregular = is_irregular(misses, batch->code, *id, *missed - n_addresses, line);
            misses->features[SS_FEATURE_L1D_IRREGULAR] += irregular;
            go_outside(misses, line, irregular, n_insns);
        }
        n_addresses += block->n_accesses;
        n_insns += block->n_insns;
    }
    misses->fetch_time = now;
    misses->n_insns = n_insns;
}

/* A two-bit counter, which a block without a conditional branch leaves alone. The row is
 * is_conditional + taken. Returns whether it was wrong. */
static inline unsigned predict(uint8_t *counter, unsigned row)
{
    static const uint8_t after[3][4] = {{0, 1, 2, 3}, {0, 0, 1, 2}, {1, 2, 3, 3}};
    static const uint8_t is_wrong[3][4] = {{0, 0, 0, 0}, {0, 0, 1, 1}, {1, 1, 0, 0}};
    unsigned before = *counter;
    *counter = after[row][before];
    return is_wrong[row][before];
}

static void pass_branches(struct ss_misses *misses, const struct ss_batch *batch)
{
    const struct brief *briefs = misses->briefs;
    uint32_t history = misses->history, open = misses->open_target;
    uint64_t bimodal = 0, gshare = 0, indirect = 0;
    for (const uint32_t *id = batch->blocks, *end = id + batch->n_blocks; id < end; id++) {
        struct brief block = briefs[*id];
        indirect += (open != PREDICTOR_ENTRIES) & (misses->targets[open] != (uint32_t)block.pc);
        misses->targets[open] = (uint32_t)block.pc;
        open = block.is_indirect ? block.entry : PREDICTOR_ENTRIES;

        unsigned row = block.is_conditional + block.taken;
        bimodal += predict(&misses->bimodal[block.entry], row);
        gshare += predict(&misses->gshare[(block.entry ^ history) % PREDICTOR_ENTRIES], row);
        history = history << block.is_conditional | block.taken;
    }
    misses->history = history;
    misses->open_target = open;
    misses->features[SS_FEATURE_BIMODAL] += bimodal;
    misses->features[SS_FEATURE_GSHARE] += gshare;
    misses->features[SS_FEATURE_INDIRECT] += indirect;
}

const uint64_t *ss_misses_add(struct ss_misses *misses, const struct ss_batch *batch,
                              uint64_t features[SS_FEATURE_COUNT], size_t *n_lines)
{
    misses->features = features;
    misses->n_far_lines = 0;
    brief_new_blocks(misses, batch->code);
    if (batch->addresses) {
        pass_addresses(misses, batch);
        pass_fetches(misses, batch);
    }
    pass_branches(misses, batch);
    *n_lines = misses->n_far_lines;
    return misses->far_lines;
}

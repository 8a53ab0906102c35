#include "warm/reuse.h"

#include "base/map.h"

#include <math.h>

enum { CODE, DATA, N_KINDS };
enum { WORD_SHIFT = 3, CHUNK_SHIFT = 9, RECENT_CHUNKS = 256 };

/* Latencies are binned by their leading bits: 16 bins to each doubling. */
enum { FINE_BITS = 4, N_BINS = 64 << FINE_BITS };

struct histogram {
    uint64_t counts[N_KINDS][N_BINS];
};

/* When each key was last used, plus 1, in chunks of neighbouring keys. */
struct last_uses {
    struct ss_map index; /* from a chunk's number to its place in `chunks`, plus 1 */
    uint64_t **chunks;
    size_t n_chunks, chunks_room;
    struct {
        uint64_t number, *chunk;
    } recent[RECENT_CHUNKS];
};

struct ss_reuse {
    const struct ss_warm_method *method;
    struct last_uses uses[N_KINDS];
    /* Counts only grow, so those of a stretch are the total less what it was at its start. */
    struct histogram total, before;
    struct histogram *at_spans; /* for mrrl, the total at the start of each recent span */
    uint64_t n_at_spans, next_span;
    bool in_unit;
    uint64_t unit_start;
};

struct ss_reuse *ss_reuse_new(const struct ss_warm_method *method)
{
    struct ss_reuse *reuse = SS_NEW(struct ss_reuse, 1);
    reuse->method = method;
    if (method->kind == SS_WARM_MRRL) {
        reuse->n_at_spans = method->max_insns / method->span_insns + 1;
        reuse->at_spans = SS_NEW(struct histogram, reuse->n_at_spans);
    }
    return reuse;
}

void ss_reuse_free(struct ss_reuse *reuse)
{
    if (!reuse)
        return;
    for (struct last_uses *uses = reuse->uses; uses < reuse->uses + N_KINDS; uses++) {
        for (size_t i = 0; i < uses->n_chunks; i++)
            free(uses->chunks[i]);
        free(uses->chunks);
        ss_map_clear(&uses->index);
    }
    free(reuse->at_spans);
    free(reuse);
}

static uint64_t *find_chunk(struct last_uses *uses, uint64_t number)
{
    uint64_t *place = ss_map_put(&uses->index, number);
    if (!*place) {
        SS_RESERVE(uses->chunks, uses->chunks_room, uses->n_chunks + 1);
        uses->chunks[uses->n_chunks] = SS_NEW(uint64_t, 1 << CHUNK_SHIFT);
        *place = ++uses->n_chunks;
    }
    return uses->chunks[*place - 1];
}

static inline uint64_t *last_use(struct last_uses *uses, uint64_t key)
{
    uint64_t number = key >> CHUNK_SHIFT, slot = number % RECENT_CHUNKS;
    if (uses->recent[slot].number != number || !uses->recent[slot].chunk) {
        uses->recent[slot].number = number;
        uses->recent[slot].chunk = find_chunk(uses, number);
    }
    return &uses->recent[slot].chunk[key % (1 << CHUNK_SHIFT)];
}

static inline size_t bin_of(uint64_t latency)
{
    unsigned shift = 63 - FINE_BITS - (unsigned)__builtin_clzll(latency | 1 << FINE_BITS);
    return ((size_t)shift << FINE_BITS) + (latency >> shift);
}

static uint64_t longest_in_bin(size_t bin)
{
    unsigned shift = bin >> FINE_BITS ? (unsigned)(bin >> FINE_BITS) - 1 : 0;
    return ((bin - ((size_t)shift << FINE_BITS) + 1) << shift) - 1;
}

/* MRRL counts every reuse, by its whole latency. BLRL counts those that cross into the unit, by the
 * part before it. Neither counts one that no warm-up could cover. */
static inline void use(struct ss_reuse *reuse, int kind, uint64_t key, uint64_t position)
{
    uint64_t *slot = last_use(&reuse->uses[kind], key), last = *slot;
    *slot = position + 1;
    if (!reuse->at_spans && (!reuse->in_unit || last > reuse->unit_start))
        return;
    uint64_t latency = (reuse->at_spans ? position : reuse->unit_start) + 1 - last;
    if (last && latency <= reuse->method->max_insns)
        reuse->total.counts[kind][bin_of(latency)]++;
}

static void note_span(struct ss_reuse *reuse, uint64_t position)
{
    if (reuse->at_spans && position == reuse->next_span * reuse->method->span_insns)
        reuse->at_spans[reuse->next_span++ % reuse->n_at_spans] = reuse->total;
}

void ss_reuse_add(struct ss_reuse *reuse, const struct ss_batch *batch)
{
    note_span(reuse, batch->position);
    const uint64_t *addresses = batch->addresses;
    uint64_t position = batch->position;
    for (size_t i = 0; i < batch->n_blocks; i++) {
        const struct ss_block *block = &batch->code->blocks[batch->blocks[i]];
        const struct ss_insn *insn = batch->code->insns + block->first_insn;
        for (const struct ss_insn *end = insn + block->n_insns; insn < end; insn++, position++) {
            use(reuse, CODE, insn->pc, position);
            for (unsigned left = insn->n_accesses; left; left--, addresses++)
                if (*addresses)
                    use(reuse, DATA, *addresses >> WORD_SHIFT, position);
        }
    }
}

void ss_reuse_begin_unit(struct ss_reuse *reuse, uint64_t position)
{
    note_span(reuse, position);
    reuse->in_unit = true;
    reuse->unit_start = position;
    /* The oldest total that is kept, which is all zeros until the ring has gone round. */
    reuse->before =
        reuse->at_spans ? reuse->at_spans[reuse->next_span % reuse->n_at_spans] : reuse->total;
}

static uint64_t percentile(const uint64_t *total, const uint64_t *before, double share)
{
    uint64_t count = 0;
    for (size_t bin = 0; bin < N_BINS; bin++)
        count += total[bin] - before[bin];
    /* The small allowance keeps 80% of 5 from being rounded up to 5. */
    uint64_t wanted = (uint64_t)ceil(share * (double)count - 1e-6);
    size_t bin = 0;
    for (count = total[0] - before[0]; count < wanted; count += total[bin] - before[bin])
        bin++;
    return longest_in_bin(bin);
}

uint64_t ss_reuse_end_unit(struct ss_reuse *reuse)
{
    uint64_t longest = 0;
    for (int kind = 0; kind < N_KINDS; kind++) {
        uint64_t latency =
            percentile(reuse->total.counts[kind], reuse->before.counts[kind], reuse->method->share);
        longest = SS_MAX(longest, latency);
    }
    reuse->in_unit = false;
    return longest;
}

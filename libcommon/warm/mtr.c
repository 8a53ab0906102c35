#include "warm/mtr.h"

#include "warm/mtr_listing.h"

#include <string.h>

enum {
    CHUNK_BLOCKS = 8192,
    CHUNK_ACCESSES = 16384,
    AT_ONCE = 8,         /* accesses that are laid out with one copy */
    LINE_TICK_BITS = 15, /* a tick's low bits count the lines of one access or block */
    MARK_SHIFT = LINE_TICK_BITS + 1,
    BRANCH_SHIFT = 32
};

typedef uint16_t owners __attribute__((vector_size(AT_ONCE * sizeof(uint16_t))));

struct access {
    uint16_t last_byte; /* its size less one */
    uint16_t is_store;
};

struct block {
    uint64_t step; /* its accesses, with its branch above them at BRANCH_SHIFT */
    uint64_t first_access;
    uint64_t last_run; /* counts blocks; 0 if its lines are already noted */
    uint64_t last_time;
};

/* Some blocks' accesses laid out flat, which spares the host a mispredicted branch a block. */
struct chunk {
    const uint32_t *ids;
    uint64_t starts[CHUNK_BLOCKS]; /* the sum of the steps before each block */
    struct access *accesses;
    uint16_t *owners; /* the block of each access */
    size_t count, accesses_room, owners_room;
    uint64_t time;
};

/* The filter is a direct-mapped cache with the fewest sets. A hit there is a hit on the newest line
 * of a set in every larger cache, which changes nothing: only what leaves it reaches the stacks. */
struct filter {
    uint64_t *lines, *marks; /* by set; apart, lest the compiler copy the two as one */
    struct ss_line_touch *left;
    size_t left_room;
};

struct ss_mtr {
    struct ss_mtr_limits limits;
    unsigned line_shift;
    uint64_t time;
    uint64_t n_touches, n_runs; /* of data and of blocks; ticks are made from them */

    struct filter filter;
    struct ss_stacks data;
    struct ss_recent code_lines, code_pages;

    /* What the loops need of the stream's code, by its ids. */
    const struct ss_code *code;
    struct block *blocks;
    struct access *accesses;
    uint64_t *access_pcs;
    size_t n_blocks, blocks_room, accesses_room, pcs_room;
    struct chunk chunk;
};

struct ss_mtr *ss_mtr_new(const struct ss_mtr_limits *limits)
{
    struct ss_mtr *mtr = SS_NEW(struct ss_mtr, 1);
    mtr->limits = *limits;
    mtr->line_shift = ss_log2(limits->line_bytes);
    mtr->filter.lines = ss_alloc_table(limits->min_sets, sizeof *mtr->filter.lines);
    mtr->filter.marks = ss_alloc_table(limits->min_sets, sizeof *mtr->filter.marks);
    for (size_t i = 0; i < limits->min_sets; i++)
        mtr->filter.lines[i] = SS_NO_LINE;
    ss_stacks_init(&mtr->data, limits);
    mtr->code_lines.limit = ss_mtr_max_code_lines(limits);
    mtr->code_pages.limit = limits->tlb_entries;
    mtr->n_touches = mtr->n_runs = 1;
    return mtr;
}

struct ss_mtr *ss_mtr_resume(const struct ss_mtr_snapshot *snapshot, uint64_t min_sets)
{
    struct ss_mtr_limits limits = snapshot->limits;
    limits.min_sets = min_sets;
    struct ss_mtr *mtr = ss_mtr_new(&limits);
    const struct ss_stamps *lists = snapshot->lists;
    ss_stacks_load(&mtr->data, &lists[SS_DATA_LINES], ss_log2(snapshot->limits.min_sets));
    ss_recent_load(&mtr->data.pages, &lists[SS_DATA_PAGES]);
    ss_recent_load(&mtr->code_lines, &lists[SS_CODE_LINES]);
    ss_recent_load(&mtr->code_pages, &lists[SS_CODE_PAGES]);
    for (int i = 0; i < SS_MTR_LIST_COUNT; i++)
        mtr->n_touches += lists[i].count;
    mtr->n_runs = mtr->n_touches;
    mtr->time = snapshot->time;
    return mtr;
}

static void note_code(struct ss_mtr *mtr, struct ss_visit visit)
{
    ss_recent_add(&mtr->code_lines, visit);
    visit.block >>= mtr->data.page_shift;
    ss_recent_add(&mtr->code_pages, visit);
}

void ss_mtr_touch(struct ss_mtr *mtr, uint64_t line, enum ss_mtr_use use, uint64_t time)
{
    struct ss_visit visit = {line, mtr->n_touches++ << LINE_TICK_BITS, time, 0};
    mtr->time = time;
    if (use == SS_MTR_FETCH) {
        note_code(mtr, visit);
        return;
    }
    ss_stacks_touch(&mtr->data, &(struct ss_line_touch){line, use == SS_MTR_STORE}, 1, visit.tick);
    mtr->data.lines[mtr->data.touched_ids[0]].last = visit;
    ss_stacks_end_round(&mtr->data);
}

static void learn_block(struct ss_mtr *mtr, const struct ss_block *block, struct block *own)
{
    own->step = block->n_accesses | (uint64_t)(block->branch != SS_BRANCH_NONE) << BRANCH_SHIFT;
    own->first_access = block->first_access;
    const struct ss_insn *insns = mtr->code->insns + block->first_insn;
    for (uint32_t i = 0, at = block->first_access; i < block->n_insns; i++) {
        for (unsigned n = 0; n < insns[i].n_accesses; n++, at++) {
            struct ss_access access = mtr->code->accesses[at];
            mtr->accesses[at] =
                (struct access){(uint16_t)ss_last_byte(0, access.size_bytes), access.is_store != 0};
            mtr->access_pcs[at] = insns[i].pc;
        }
    }
    size_t room = CHUNK_ACCESSES + block->n_accesses + AT_ONCE;
    SS_RESERVE(mtr->chunk.accesses, mtr->chunk.accesses_room, room);
    SS_RESERVE(mtr->chunk.owners, mtr->chunk.owners_room, room);
}

static void learn_new_blocks(struct ss_mtr *mtr, const struct ss_code *code)
{
    mtr->code = code;
    SS_RESERVE(mtr->blocks, mtr->blocks_room, code->n_blocks);
    SS_RESERVE(mtr->accesses, mtr->accesses_room, code->n_accesses + AT_ONCE);
    SS_RESERVE(mtr->access_pcs, mtr->pcs_room, code->n_accesses);
    for (; mtr->n_blocks < code->n_blocks; mtr->n_blocks++)
        learn_block(mtr, &code->blocks[mtr->n_blocks], &mtr->blocks[mtr->n_blocks]);
}

/* Fills the chunk from at most `n_ids` blocks, and returns how many it took. */
static size_t lay_out(struct ss_mtr *mtr, const uint32_t *ids, size_t n_ids)
{
    struct chunk *chunk = &mtr->chunk;
    struct block *blocks = mtr->blocks;
    const struct access *from = mtr->accesses;
    struct access *to = chunk->accesses;
    uint16_t *to_owners = chunk->owners;
    const uint64_t time = mtr->time, n_runs = mtr->n_runs;
    uint64_t sum = 0;
    owners owner = {0};
    size_t i = 0;
    for (n_ids = SS_MIN(n_ids, CHUNK_BLOCKS); i < n_ids && (uint32_t)sum < CHUNK_ACCESSES; i++) {
        struct block *block = &blocks[ids[i]];
        const uint64_t step = block->step, first = block->first_access, at = (uint32_t)sum;
        block->last_run = n_runs + i;
        block->last_time = time + (sum >> BRANCH_SHIFT);
        chunk->starts[i] = sum;
        /* What is copied past the block's own accesses is overwritten or ignored. */
        size_t n = 0;
        do {
            memcpy(to + at + n, from + first + n, AT_ONCE * sizeof *to);
            memcpy(to_owners + at + n, &owner, sizeof owner);
            n += AT_ONCE;
        } while (__builtin_expect(n < (uint32_t)step, 0));
        sum += step;
        owner += 1;
    }
    chunk->ids = ids;
    chunk->count = (uint32_t)sum;
    chunk->time = time;
    mtr->time += sum >> BRANCH_SHIFT;
    mtr->n_runs += i;
    return i;
}

/* Passes one use of a line through the filter, and returns the new end of what has left it. One use
 * in six misses, at random, so there is no branch. */
static inline struct ss_line_touch *sift(uint64_t *lines, uint64_t *marks, uint64_t set,
                                         uint64_t line, uint64_t mark, struct ss_line_touch *left)
{
    uint64_t old_line = lines[set], old_mark = marks[set], hit = old_line == line;
    *left = (struct ss_line_touch){old_line, old_mark};
    lines[set] = line;
    marks[set] = mark | (old_mark & hit);
    return left + (1 - hit);
}

/* For an access that crosses lines, or did not happen. Makes room for the rest of the chunk too. */
static __attribute__((noinline)) size_t sift_odd(struct ss_mtr *mtr, size_t index, uint64_t address,
                                                 size_t n_left)
{
    struct filter *filter = &mtr->filter;
    struct access access = mtr->chunk.accesses[index];
    uint64_t line = address >> mtr->line_shift, mark = index << MARK_SHIFT | access.is_store;
    uint64_t last = SS_MAX(line, (address + access.last_byte) >> mtr->line_shift);
    SS_RESERVE(filter->left, filter->left_room,
               n_left + (last - line) + (mtr->chunk.count - index) + mtr->limits.min_sets);
    struct ss_line_touch *left = filter->left + n_left;
    for (; address && line <= last; line++, mark += 2)
        left =
            sift(filter->lines, filter->marks, line & (mtr->limits.min_sets - 1), line, mark, left);
    return (size_t)(left - filter->left);
}

/* Returns how many touches have left the filter, which ends empty. */
static __attribute__((noinline)) size_t sift_chunk(struct ss_mtr *mtr, const uint64_t *addresses)
{
    struct filter *filter = &mtr->filter;
    const struct access *accesses = mtr->chunk.accesses;
    const uint64_t set_mask = mtr->limits.min_sets - 1, count = mtr->chunk.count;
    const unsigned shift = mtr->line_shift;
    SS_RESERVE(filter->left, filter->left_room, count + mtr->limits.min_sets);
    uint64_t *lines = filter->lines, *marks = filter->marks;
    struct ss_line_touch *left = filter->left;
    for (size_t i = 0; i < count; i++) {
        uint64_t address = addresses[i], line = address >> shift;
        if (__builtin_expect(address && line == (address + accesses[i].last_byte) >> shift, 1)) {
            left = sift(lines, marks, line & set_mask, line, i << MARK_SHIFT | accesses[i].is_store,
                        left);
        } else {
            size_t n_left = sift_odd(mtr, i, address, (size_t)(left - filter->left));
            left = filter->left + n_left;
        }
    }
    for (size_t set = 0; set <= set_mask; set++)
        left = sift(lines, marks, set, SS_NO_LINE, 0, left);
    return (size_t)(left - filter->left);
}

/* Gives each line that the chunk touched the time and the instruction of its last touch. */
static void date_lines(struct ss_mtr *mtr)
{
    const struct chunk *chunk = &mtr->chunk;
    for (size_t i = 0; i < mtr->data.n_touched; i++) {
        struct ss_visit *last = &mtr->data.lines[mtr->data.touched_ids[i]].last;
        uint64_t index = (last->tick >> LINE_TICK_BITS) - mtr->n_touches;
        unsigned owner = chunk->owners[index];
        uint64_t start = chunk->starts[owner];
        last->time = chunk->time + (start >> BRANCH_SHIFT);
        last->pc =
            mtr->access_pcs[mtr->blocks[chunk->ids[owner]].first_access + index - (uint32_t)start];
    }
}

static void touch_chunk(struct ss_mtr *mtr, const uint64_t *addresses)
{
    size_t n_left = sift_chunk(mtr, addresses);
    ss_stacks_touch(&mtr->data, mtr->filter.left, n_left, mtr->n_touches << LINE_TICK_BITS);
    date_lines(mtr);
    ss_stacks_end_round(&mtr->data);
    mtr->n_touches += mtr->chunk.count;
}

void ss_mtr_add(struct ss_mtr *mtr, const struct ss_batch *batch)
{
    learn_new_blocks(mtr, batch->code);
    const uint64_t *addresses = batch->addresses;
    for (size_t done = 0; done < batch->n_blocks;) {
        done += lay_out(mtr, batch->blocks + done, batch->n_blocks - done);
        if (addresses) {
            touch_chunk(mtr, addresses);
            addresses += mtr->chunk.count;
        }
    }
}

static void note_block(struct ss_mtr *mtr, const struct ss_block *block, const struct block *own)
{
    const struct ss_insn *insns = mtr->code->insns + block->first_insn;
    uint64_t noted = SS_NO_LINE, tick = own->last_run << LINE_TICK_BITS;
    for (uint32_t i = 0; i < block->n_insns; i++) {
        uint64_t last = ss_last_byte(insns[i].pc, insns[i].length_bytes) >> mtr->line_shift;
        for (uint64_t line = insns[i].pc >> mtr->line_shift; line <= last; noted = line++)
            if (line != noted)
                note_code(mtr, (struct ss_visit){line, tick++, own->last_time, 0});
    }
}

void ss_mtr_snapshot(struct ss_mtr *mtr, struct ss_mtr_snapshot *snapshot)
{
    for (size_t id = 0; id < mtr->n_blocks; id++) {
        if (mtr->blocks[id].last_run)
            note_block(mtr, &mtr->code->blocks[id], &mtr->blocks[id]);
        mtr->blocks[id].last_run = 0;
    }
    snapshot->limits = mtr->limits;
    snapshot->time = mtr->time;
    ss_stacks_list(&mtr->data, mtr->time, (mtr->n_touches << LINE_TICK_BITS) - 1,
                   &snapshot->lists[SS_DATA_LINES]);
    ss_recent_list(&mtr->data.pages, mtr->time, &snapshot->lists[SS_DATA_PAGES]);
    ss_recent_list(&mtr->code_lines, mtr->time, &snapshot->lists[SS_CODE_LINES]);
    ss_recent_list(&mtr->code_pages, mtr->time, &snapshot->lists[SS_CODE_PAGES]);
}

void ss_mtr_free(struct ss_mtr *mtr)
{
    if (!mtr)
        return;
    free(mtr->chunk.accesses);
    free(mtr->chunk.owners);
    free(mtr->filter.lines);
    free(mtr->filter.marks);
    free(mtr->filter.left);
    ss_stacks_clear(&mtr->data);
    ss_recent_clear(&mtr->code_lines);
    ss_recent_clear(&mtr->code_pages);
    free(mtr->blocks);
    free(mtr->accesses);
    free(mtr->access_pcs);
    free(mtr);
}

#include "warm/mtr.h"

#include "warm/mtr_listing.h"

/* An entry of a direct-mapped cache with the fewest sets. A hit there is a hit on the newest line
 * of a set in every larger cache, which changes nothing: only misses reach the stacks. */
struct filter_entry {
    uint64_t line, tick, time;
    uint32_t access; /* in ss_code.accesses */
    uint32_t written;
};

#define NO_LINE UINT64_MAX

/* A block's last run. */
struct block_run {
    uint64_t end_position; /* 0 if its lines are already noted */
    uint64_t time;
};

struct ss_mtr {
    struct ss_mtr_limits limits;
    unsigned line_shift;
    uint64_t time;
    uint64_t tick;       /* of data touches */
    uint64_t first_tick; /* above those of a resumed record's touches */

    struct filter_entry *filter;
    struct ss_stacks data;
    struct ss_recent code_lines, code_pages;

    const struct ss_code *code;
    struct block_run *runs; /* by block id */
    uint64_t *access_pcs;
    size_t n_blocks, runs_room, pcs_room;
};

struct ss_mtr *ss_mtr_new(const struct ss_mtr_limits *limits)
{
    struct ss_mtr *mtr = SS_NEW(struct ss_mtr, 1);
    mtr->limits = *limits;
    mtr->line_shift = ss_log2(limits->line_bytes);
    mtr->filter = ss_alloc_table(limits->min_sets, sizeof *mtr->filter);
    for (size_t i = 0; i < limits->min_sets; i++)
        mtr->filter[i].line = NO_LINE;
    ss_stacks_init(&mtr->data, limits);
    mtr->code_lines.limit = ss_mtr_max_code_lines(limits);
    mtr->code_pages.limit = limits->tlb_entries;
    SS_RESERVE(mtr->access_pcs, mtr->pcs_room, 1);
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
        mtr->first_tick += lists[i].count;
    mtr->tick = mtr->first_tick;
    mtr->time = snapshot->time;
    return mtr;
}

static void evict(struct ss_mtr *mtr, struct filter_entry *entry, uint64_t new_line)
{
    if (entry->line != NO_LINE) {
        struct ss_visit visit = {entry->line, entry->tick, entry->time,
                                 mtr->access_pcs[entry->access]};
        ss_stacks_visit(&mtr->data, &visit, entry->written);
    }
    entry->line = new_line;
    entry->written = false;
}

static inline void touch(struct ss_mtr *mtr, struct filter_entry *entry, struct filter_entry now)
{
    if (entry->line != now.line)
        evict(mtr, entry, now.line);
    entry->tick = now.tick;
    entry->time = now.time;
    entry->access = now.access;
    entry->written |= now.written;
}

static void note_code(struct ss_mtr *mtr, struct ss_visit visit)
{
    ss_recent_add(&mtr->code_lines, visit);
    visit.block >>= mtr->data.page_shift;
    ss_recent_add(&mtr->code_pages, visit);
}

void ss_mtr_touch(struct ss_mtr *mtr, uint64_t line, enum ss_mtr_use use, uint64_t time)
{
    mtr->time = time;
    if (use == SS_MTR_FETCH)
        note_code(mtr, (struct ss_visit){line, ++mtr->tick, time, 0});
    else
        touch(mtr, &mtr->filter[line & (mtr->limits.min_sets - 1)],
              (struct filter_entry){line, ++mtr->tick, time, 0, use == SS_MTR_STORE});
}

static void learn_new_blocks(struct ss_mtr *mtr, const struct ss_code *code)
{
    mtr->code = code;
    SS_RESERVE(mtr->runs, mtr->runs_room, code->n_blocks);
    SS_RESERVE(mtr->access_pcs, mtr->pcs_room, code->n_accesses);
    for (; mtr->n_blocks < code->n_blocks; mtr->n_blocks++) {
        const struct ss_block *block = &code->blocks[mtr->n_blocks];
        const struct ss_insn *insns = code->insns + block->first_insn;
        uint64_t *pc = mtr->access_pcs + block->first_access;
        for (uint32_t i = 0; i < block->n_insns; i++)
            for (unsigned n = 0; n < insns[i].n_accesses; n++)
                *pc++ = insns[i].pc;
    }
}

void ss_mtr_add(struct ss_mtr *mtr, const struct ss_batch *batch)
{
    learn_new_blocks(mtr, batch->code);
    const struct ss_block *blocks = batch->code->blocks;
    const struct ss_access *accesses = batch->code->accesses;
    const uint64_t *next_address = batch->addresses;
    struct filter_entry *filter = mtr->filter;
    struct block_run *runs = mtr->runs;
    const uint64_t set_mask = mtr->limits.min_sets - 1;
    const unsigned shift = mtr->line_shift;
    uint64_t position = batch->position, tick = mtr->tick, time = mtr->time;

    for (size_t i = 0; i < batch->n_blocks; i++) {
        const struct ss_block *block = &blocks[batch->blocks[i]];
        position += block->n_insns;
        runs[batch->blocks[i]] = (struct block_run){position, time};
        uint32_t end = block->first_access + (next_address ? block->n_accesses : 0);
        for (uint32_t at = block->first_access; at < end; at++) {
            uint64_t address = *next_address++;
            if (!address)
                continue;
            struct ss_access access = accesses[at];
            uint64_t line = address >> shift;
            uint64_t last = ss_last_byte(address, access.size_bytes) >> shift;
            do
                touch(mtr, &filter[line & set_mask],
                      (struct filter_entry){line, ++tick, time, at, access.is_store});
            while (line++ < last);
        }
        time += block->branch != SS_BRANCH_NONE;
    }
    mtr->tick = tick;
    mtr->time = time;
}

static void note_block(struct ss_mtr *mtr, const struct ss_block *block, struct block_run run)
{
    enum { MAX_LINES_PER_INSN = 8 };
    const struct ss_insn *insns = mtr->code->insns + block->first_insn;
    uint64_t noted = NO_LINE;
    for (uint32_t i = 0; i < block->n_insns; i++) {
        uint64_t position = run.end_position - block->n_insns + i;
        uint64_t tick = mtr->first_tick + position * MAX_LINES_PER_INSN;
        uint64_t last = ss_last_byte(insns[i].pc, insns[i].length_bytes) >> mtr->line_shift;
        for (uint64_t line = insns[i].pc >> mtr->line_shift; line <= last; noted = line++)
            if (line != noted)
                note_code(mtr, (struct ss_visit){line, ++tick, run.time, 0});
    }
}

void ss_mtr_snapshot(struct ss_mtr *mtr, struct ss_mtr_snapshot *snapshot)
{
    for (size_t i = 0; i < mtr->limits.min_sets; i++)
        evict(mtr, &mtr->filter[i], NO_LINE);
    for (size_t id = 0; id < mtr->n_blocks; id++) {
        if (mtr->runs[id].end_position)
            note_block(mtr, &mtr->code->blocks[id], mtr->runs[id]);
        mtr->runs[id].end_position = 0;
    }
    snapshot->limits = mtr->limits;
    snapshot->time = mtr->time;
    ss_stacks_list(&mtr->data, mtr->time, &snapshot->lists[SS_DATA_LINES]);
    ss_recent_list(&mtr->data.pages, mtr->time, &snapshot->lists[SS_DATA_PAGES]);
    ss_recent_list(&mtr->code_lines, mtr->time, &snapshot->lists[SS_CODE_LINES]);
    ss_recent_list(&mtr->code_pages, mtr->time, &snapshot->lists[SS_CODE_PAGES]);
}

void ss_mtr_free(struct ss_mtr *mtr)
{
    if (!mtr)
        return;
    free(mtr->filter);
    ss_stacks_clear(&mtr->data);
    ss_recent_clear(&mtr->code_lines);
    ss_recent_clear(&mtr->code_pages);
    free(mtr->runs);
    free(mtr->access_pcs);
    free(mtr);
}

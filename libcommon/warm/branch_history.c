#include "warm/branch_history.h"

#include "base/map.h"
#include "base/memory.h"
#include "warm/mtr_stamps.h"

#include <string.h>

enum { MIN_LOG_BLOCKS = 1 << 23, NO_SITE = 0 };

struct kept_run {
    uint64_t target, time;
    uint32_t site;
    bool taken;
};

/* What has been kept so far, as runs go by from the newest. */
struct tally {
    uint32_t *by_site; /* the last runs of each */
    uint64_t last_runs_left;
};

struct kept_runs {
    struct kept_run *items; /* newest first */
    size_t count, room;
};

/* Blocks are only logged as they come. Now and then the log is read backwards, which shows at a
 * glance that most runs have enough later ones to be dropped. */
struct ss_branch_history {
    struct ss_branch_limits limits;
    uint64_t time; /* at the start of the log */
    struct kept_runs kept, spare;

    uint32_t *log;
    size_t n_logged, log_room;

    struct ss_branch_run *sites; /* each branch's address, kind and length, from index 1 */
    size_t n_sites, sites_room;
    struct ss_map site_ids;
    const struct ss_code *code;
    uint32_t *block_sites;
    size_t n_blocks, blocks_room;
};

static uint32_t site_of(struct ss_branch_history *history, struct ss_branch_run site)
{
    /* Generated code can put another branch at the same address. */
    uint64_t key = site.pc ^ (uint64_t)site.branch << 56 ^ (uint64_t)site.length_bytes << 60;
    uint64_t *id = ss_map_put(&history->site_ids, key);
    if (!*id) {
        *id = history->n_sites++;
        SS_RESERVE(history->sites, history->sites_room, history->n_sites);
        history->sites[*id] = site;
    }
    return (uint32_t)*id;
}

static inline void keep(struct kept_runs *runs, struct kept_run run)
{
    SS_RESERVE(runs->items, runs->room, runs->count + 1);
    runs->items[runs->count++] = run;
}

struct ss_branch_history *ss_branch_history_new(const struct ss_branch_limits *limits,
                                                const struct ss_past_branches *past)
{
    struct ss_branch_history *history = SS_NEW(struct ss_branch_history, 1);
    history->limits = *limits;
    history->n_sites = 1;
    history->time = past ? past->time : 0;
    for (size_t i = past ? past->count : 0; i--;) {
        struct ss_branch_run run = past->runs[i];
        keep(&history->kept,
             (struct kept_run){run.target, past->times[i], site_of(history, run), run.taken});
    }
    return history;
}

static void learn_new_blocks(struct ss_branch_history *history)
{
    const struct ss_code *code = history->code;
    SS_RESERVE(history->block_sites, history->blocks_room, code->n_blocks);
    for (; history->n_blocks < code->n_blocks; history->n_blocks++) {
        const struct ss_block *block = &code->blocks[history->n_blocks];
        struct ss_branch_run site = {.pc = block->last_pc,
                                     .branch = block->branch,
                                     .length_bytes = block->last_length_bytes};
        history->block_sites[history->n_blocks] = block->branch ? site_of(history, site) : NO_SITE;
    }
}

static bool is_a_last_run(const struct ss_branch_history *history, struct tally *tally,
                          uint32_t site)
{
    if (tally->by_site[site] >= history->limits.runs || !tally->last_runs_left)
        return false;
    tally->by_site[site]++;
    tally->last_runs_left--;
    return true;
}

/* Adds the log's runs that are worth keeping, with their ages in place of times. Returns how many
 * branches the log has. */
static uint64_t sift_log(const struct ss_branch_history *history, uint64_t next_pc,
                         struct tally *tally, struct kept_runs *runs)
{
    const uint32_t *log = history->log, *block_sites = history->block_sites;
    const uint64_t n_latest = history->limits.latest;
    uint64_t age = 0;
    for (size_t i = history->n_logged; i--;) {
        uint32_t site = block_sites[log[i]];
        age += site != NO_SITE;
        if (!is_a_last_run(history, tally, site) && (age > n_latest || site == NO_SITE))
            continue;
        const struct ss_block *blocks = history->code->blocks;
        bool taken = blocks[log[i]].taken;
        uint64_t target = i + 1 < history->n_logged ? blocks[log[i + 1]].pc : next_pc;
        keep(runs, (struct kept_run){taken ? target : 0, age, site, taken});
    }
    return age;
}

static void settle(struct ss_branch_history *history, uint64_t next_pc)
{
    if (!history->n_logged)
        return;
    learn_new_blocks(history);
    struct tally tally = {SS_NEW(uint32_t, history->n_sites), history->limits.last_runs};
    tally.by_site[NO_SITE] = UINT32_MAX;
    struct kept_runs runs = history->spare;
    runs.count = 0;
    history->time += sift_log(history, next_pc, &tally, &runs);
    for (size_t i = 0; i < runs.count; i++)
        runs.items[i].time = history->time - runs.items[i].time;
    for (size_t i = 0; i < history->kept.count; i++) {
        struct kept_run run = history->kept.items[i];
        if (is_a_last_run(history, &tally, run.site) || runs.count < history->limits.latest)
            keep(&runs, run);
    }
    history->spare = history->kept;
    history->kept = runs;
    history->n_logged = 0;
    free(tally.by_site);
}

void ss_branch_history_add(struct ss_branch_history *history, const struct ss_batch *batch)
{
    if (!batch->n_blocks)
        return;
    history->code = batch->code;
    if (history->n_logged > SS_MAX(MIN_LOG_BLOCKS, 4 * history->kept.count))
        settle(history, batch->code->blocks[batch->blocks[0]].pc);
    SS_RESERVE(history->log, history->log_room, history->n_logged + batch->n_blocks);
    memcpy(history->log + history->n_logged, batch->blocks, batch->n_blocks * sizeof *history->log);
    history->n_logged += batch->n_blocks;
}

void ss_branch_history_snapshot(struct ss_branch_history *history, uint64_t next_pc,
                                struct ss_past_branches *past)
{
    settle(history, next_pc);
    size_t count = history->kept.count;
    *past = (struct ss_past_branches){.runs = ss_alloc_table(count, sizeof *past->runs),
                                      .times = ss_alloc_table(count, sizeof *past->times),
                                      .count = count,
                                      .n_latest = SS_MIN(count, history->limits.latest),
                                      .time = history->time};
    for (size_t i = 0; i < count; i++) {
        const struct kept_run *kept = &history->kept.items[i];
        struct ss_branch_run *run = &past->runs[count - 1 - i];
        *run = history->sites[kept->site];
        run->target = kept->target;
        run->taken = kept->taken;
        past->times[count - 1 - i] =
            i < past->n_latest ? kept->time : ss_coarse_time(kept->time, past->time, 0);
    }
}

void ss_branch_history_free(struct ss_branch_history *history)
{
    if (!history)
        return;
    free(history->kept.items);
    free(history->spare.items);
    free(history->log);
    free(history->sites);
    ss_map_clear(&history->site_ids);
    free(history->block_sites);
    free(history);
}

void ss_past_branches_clear(struct ss_past_branches *past)
{
    free(past->runs);
    free(past->times);
    *past = (struct ss_past_branches){0};
}

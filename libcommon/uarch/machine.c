#include "uarch/machine.h"

#include "uarch/pipeline.h"

struct ss_machine {
    struct ss_config config;
    struct ss_counters counters;
    uint64_t counted_cycle;
    bool has_run, has_switched_threads; /* has_run: in detail, since the counters were taken */
    struct ss_decoder decoder;
    struct ss_predictor *predictor;
    struct ss_pipeline *pipeline;
    /* The branch that ended the last block. It is predicted when the next shows its target. */
    struct ss_branch_run pending;
    struct ss_hierarchy hierarchy;
};

struct ss_machine *ss_machine_new(const struct ss_config *config)
{
    struct ss_machine *machine = SS_NEW(struct ss_machine, 1);
    machine->config = *config;
    ss_hierarchy_init(&machine->hierarchy, config, &machine->counters);
    machine->predictor = ss_predictor_new(&config->predictor);
    machine->pipeline = ss_pipeline_new(&machine->config, &machine->hierarchy);
    return machine;
}

void ss_machine_free(struct ss_machine *machine)
{
    if (!machine)
        return;
    ss_pipeline_free(machine->pipeline);
    ss_predictor_free(machine->predictor);
    ss_hierarchy_clear(&machine->hierarchy);
    ss_decoder_clear(&machine->decoder);
    free(machine);
}

void ss_machine_follow(struct ss_machine *machine, const struct ss_stream *stream)
{
    ss_decoder_follow(&machine->decoder, &machine->config, stream);
}

enum ss_status ss_machine_check_stream(const struct ss_stream *stream, struct ss_error *err)
{
    SS_TRY(ss_stream_require(stream, SS_HAS_ADDRESSES, "the core model", err));
    if (!(stream->content & SS_HAS_REGISTERS))
        ss_warn("%s: holds no registers%s, so cycles are too low; the cache and TLB misses hold",
                stream->name, stream->content & SS_HAS_BRANCHES ? "" : " or branches");
    return SS_OK;
}

/* Predicts the pending branch, now that `block` shows where it went, and holds `block`'s own. */
static inline __attribute__((always_inline)) void enter(struct ss_machine *machine,
                                                        const struct ss_block *block, bool timed)
{
    struct ss_branch_run *run = &machine->pending;
    uint64_t *counts = machine->counters.values;
    if (run->branch != SS_BRANCH_NONE) {
        run->target = run->taken ? block->pc : 0;
        enum ss_prediction prediction = ss_predict(machine->predictor, run);
        counts[SS_COUNT_MISPREDICTIONS] += prediction == SS_MISPREDICTED;
        counts[SS_COUNT_BTB_MISSES] += prediction == SS_TARGET_MISSED;
        if (timed)
            ss_pipeline_steer(machine->pipeline, run->taken, prediction);
    }
    *run = (struct ss_branch_run){block->last_pc, 0, block->branch, block->taken,
                                  block->last_length_bytes};
    counts[SS_COUNT_BRANCHES] += block->branch != SS_BRANCH_NONE;
}

static void finish_batch(struct ss_machine *machine, const struct ss_batch *batch)
{
    machine->counters.values[SS_COUNT_INSTRUCTIONS] += batch->n_insns;
    machine->has_switched_threads |= batch->thread != 0;
    for (size_t i = 0; i < batch->n_events; i++)
        machine->has_switched_threads |=
            batch->events[i].kind == SS_EVENT_THREAD_SWITCH && batch->events[i].value;
}

bool ss_machine_has_switched_threads(const struct ss_machine *machine)
{
    return machine->has_switched_threads;
}

void ss_machine_run(struct ss_machine *machine, const struct ss_batch *batch)
{
    struct ss_decoder *decoder = &machine->decoder;
    const uint64_t *addresses = batch->addresses;
    for (size_t i = 0; i < batch->n_blocks; i++) {
        const struct ss_block *block = &batch->code->blocks[batch->blocks[i]];
        struct ss_decoded_block decoded = ss_decode(decoder, batch->code, batch->blocks[i]);
        enter(machine, block, true);
        addresses =
            ss_pipeline_run(machine->pipeline, decoder->ops + decoded.first_op, block->n_insns,
                            decoder->touches + decoded.first_touch, addresses);
    }
    machine->has_run |= batch->n_insns > 0;
    finish_batch(machine, batch);
}

void ss_machine_warm(struct ss_machine *machine, const struct ss_batch *batch)
{
    struct ss_decoder *decoder = &machine->decoder;
    const uint64_t *addresses = batch->addresses;
    for (size_t i = 0; i < batch->n_blocks; i++) {
        struct ss_decoded_block decoded = ss_decode(decoder, batch->code, batch->blocks[i]);
        enter(machine, &batch->code->blocks[batch->blocks[i]], false);
        const struct ss_touch *touch = decoder->touches + decoded.first_touch;
        for (const struct ss_touch *end = touch + decoded.n_touches; touch < end; touch++) {
            if (touch->kind == SS_TOUCH_FETCH) {
                ss_hierarchy_access(&machine->hierarchy, touch, touch->pc, SS_UNTIMED);
            } else if (*addresses++) {
                machine->counters.values[SS_COUNT_LOADS + (touch->kind == SS_TOUCH_STORE)]++;
                ss_hierarchy_access(&machine->hierarchy, touch, addresses[-1], SS_UNTIMED);
            }
        }
    }
    finish_batch(machine, batch);
}

void ss_machine_predict(struct ss_machine *machine, const struct ss_batch *batch)
{
    for (size_t i = 0; i < batch->n_blocks; i++)
        enter(machine, &batch->code->blocks[batch->blocks[i]], false);
    finish_batch(machine, batch);
}

void ss_machine_take_counters(struct ss_machine *machine, struct ss_counters *counters)
{
    uint64_t cycle = ss_pipeline_cycle(machine->pipeline);
    machine->counters.values[SS_COUNT_CYCLES] =
        SS_MAX(cycle - machine->counted_cycle, machine->has_run);
    machine->has_run = false;
    machine->counted_cycle = cycle;
    if (counters)
        *counters = machine->counters;
    machine->counters = (struct ss_counters){0};
}

void ss_machine_install(struct ss_machine *machine, enum ss_level level, uint64_t address,
                        bool dirty)
{
    struct ss_cache *cache = &machine->hierarchy.levels[level].cache;
    if (!cache->ways)
        return;
    struct ss_way before, *way = ss_cache_touch(cache, address, &before);
    way->value = (way->value & SS_WAY_DIRTY) | (dirty ? SS_WAY_DIRTY : 0);
}

bool ss_machine_holds(const struct ss_machine *machine, enum ss_level level, uint64_t address,
                      bool *dirty)
{
    const struct ss_cache *cache = &machine->hierarchy.levels[level].cache;
    const struct ss_way *way = cache->ways ? ss_cache_find(cache, address) : NULL;
    if (dirty)
        *dirty = way && way->value & SS_WAY_DIRTY;
    return way;
}

void ss_machine_train(struct ss_machine *machine, const struct ss_branch_run *runs, size_t n_runs)
{
    machine->pending.branch = SS_BRANCH_NONE;
    for (size_t i = 0; i < n_runs; i++)
        ss_predict(machine->predictor, &runs[i]);
}

void ss_machine_mark_cold(struct ss_machine *machine, enum ss_level level)
{
    struct ss_cache *cache = &machine->hierarchy.levels[level].cache;
    for (uint64_t i = 0; i < cache->n_sets * cache->n_ways; i++)
        cache->ways[i].value |= SS_WAY_COLD;
}

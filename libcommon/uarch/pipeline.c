/* Every width and queue is one rule: an instruction waits for the one that many places before it.
 * With a commit width of 4, it commits at least a cycle after the fourth before it; with a reorder
 * buffer of 128, it is dispatched only once the 128th before it has committed. */
#include "uarch/pipeline.h"

#define HOT static inline __attribute__((always_inline))

enum { N_REGISTERS = 256, WORD_SHIFT = 3, WORD_BYTES = 8, STORE_SLOT_BITS = 11 };

/* The cycles of recent events of one kind. Before the first, all are 0. */
struct history {
    uint64_t *cycles;
    uint64_t count, mask;
};

struct stamps {
    uint64_t fetch, dispatch, commit;
};

/* The latest stores to one aligned word. */
struct stored_word {
    uint64_t word;
    uint64_t data_cycle;    /* when a load could have the data */
    uint64_t written_cycle; /* when the cache has it */
    unsigned bytes;         /* a bit for each */
};

struct ss_pipeline {
    struct ss_config config;
    struct ss_hierarchy *hierarchy;

    /* Of recent instructions, in a ring. */
    struct stamps *stamps;
    uint64_t n_insns, stamps_mask;
    /* The earliest that the next instruction can reach each stage. */
    struct stamps next;
    uint64_t result_cycle; /* of the last instruction */

    struct history taken_fetches, memory_commits, store_writes;
    uint64_t register_cycles[N_REGISTERS];
    struct stored_word stored[1 << STORE_SLOT_BITS];
    struct ss_calendar ports[SS_PORT_COUNT];
    struct ss_pool dividers[SS_PORT_COUNT];
};

/* One instruction on its way from dispatch to commit. */
struct flight {
    const struct ss_op *op;
    uint64_t dispatch;
    uint64_t operands; /* when its source registers are ready */
    uint64_t commit;   /* the earliest that it can */
};

static uint64_t ring_size(uint64_t depth)
{
    return UINT64_C(2) << (63 - __builtin_clzll(depth));
}

static struct history history_new(uint64_t depth)
{
    return (struct history){SS_NEW(uint64_t, ring_size(depth)), 0, ring_size(depth) - 1};
}

/* `back` is 1 for the latest. */
HOT uint64_t history_get(const struct history *history, uint64_t back)
{
    return history->cycles[(history->count - back) & history->mask];
}

HOT void history_add(struct history *history, uint64_t cycle)
{
    history->cycles[history->count++ & history->mask] = cycle;
}

HOT uint64_t later(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

struct ss_pipeline *ss_pipeline_new(const struct ss_config *config, struct ss_hierarchy *hierarchy)
{
    struct ss_pipeline *p = SS_NEW(struct ss_pipeline, 1);
    p->config = *config;
    p->hierarchy = hierarchy;
    uint64_t widest =
        later(config->fetch_width, later(config->dispatch_width, config->commit_width));
    uint64_t n_stamps =
        ring_size(later(widest, later(config->fetch_queue, config->reorder_buffer)));
    p->stamps = SS_NEW(struct stamps, n_stamps);
    p->stamps_mask = n_stamps - 1;
    p->next.fetch = SS_UNTIMED + 1;
    p->taken_fetches = history_new(config->taken_branches);
    p->memory_commits = history_new(config->load_store_queue);
    p->store_writes = history_new(config->store_buffer);
    for (size_t port = 0; port < SS_PORT_COUNT; port++)
        p->ports[port].capacity = p->dividers[port].count = config->ports[port];
    return p;
}

void ss_pipeline_free(struct ss_pipeline *pipeline)
{
    if (!pipeline)
        return;
    free(pipeline->stamps);
    free(pipeline->taken_fetches.cycles);
    free(pipeline->memory_commits.cycles);
    free(pipeline->store_writes.cycles);
    free(pipeline);
}

HOT uint64_t registers_ready(const struct ss_pipeline *p, const uint8_t registers[SS_MAX_SOURCES])
{
    const uint64_t *cycles = p->register_cycles;
    uint64_t ready = later(cycles[registers[0]], cycles[registers[1]]);
    return later(later(ready, later(cycles[registers[2]], cycles[registers[3]])),
                 later(cycles[registers[4]], cycles[registers[5]]));
}

HOT void write_registers(struct ss_pipeline *p, const struct ss_op *op, uint64_t cycle)
{
    for (size_t i = 0; i < SS_MAX_DESTINATIONS; i++)
        p->register_cycles[op->destinations[i]] = cycle;
    p->register_cycles[0] = 0;
}

HOT struct stored_word *stored_word_at(struct ss_pipeline *p, uint64_t word)
{
    return &p->stored[(word ^ word >> STORE_SLOT_BITS) % SS_LENGTH(p->stored)];
}

/* The bytes of an access's `index`th word, a bit for each. */
HOT unsigned bytes_in_word(uint64_t address, uint64_t size_bytes, uint64_t index)
{
    uint64_t offset = address % WORD_BYTES, end = offset + size_bytes - index * WORD_BYTES;
    return ((1U << SS_MIN(end, (uint64_t)WORD_BYTES)) - 1) & (index ? ~0U : ~0U << offset);
}

/* When a load has its data. It waits only for stores to its own bytes, as if a perfect predictor
 * had told it which those are, and takes their data without waiting for the line. */
HOT uint64_t load(struct ss_pipeline *p, const struct ss_touch *touch, uint64_t address,
                  uint64_t issue)
{
    uint64_t from_cache = ss_hierarchy_access(p->hierarchy, touch, address, issue);
    uint64_t forwarded = issue + p->config.levels[SS_L1D].latency_cycles, done = 0;
    uint64_t n_words = ss_lines_touched(address, touch->size_bytes, WORD_SHIFT);
    for (uint64_t i = 0; i < n_words; i++) {
        uint64_t word = (address >> WORD_SHIFT) + i;
        const struct stored_word *stored = stored_word_at(p, word);
        bool forwards = (stored->word == word) & (stored->written_cycle > issue) &
                        ((stored->bytes & bytes_in_word(address, touch->size_bytes, i)) != 0);
        done = later(done, forwards ? later(forwarded, stored->data_cycle) : from_cache);
    }
    return done;
}

/* A store asks for its line as it issues, and commits without it if the store buffer has room.
 * Stores leave that buffer in order. */
HOT void store(struct ss_pipeline *p, const struct ss_touch *touch, uint64_t address,
               uint64_t issue, uint64_t data, struct flight *flight)
{
    uint64_t line_ready = ss_hierarchy_access(p->hierarchy, touch, address, issue);
    uint64_t executed = later(issue, data);
    uint64_t room = history_get(&p->store_writes, p->config.store_buffer);
    flight->commit = later(flight->commit, later(executed + 1, room));
    uint64_t data_cycle = executed + p->config.levels[SS_L1D].latency_cycles;
    uint64_t written = later(later(flight->commit, line_ready), history_get(&p->store_writes, 1));
    history_add(&p->store_writes, written);

    uint64_t n_words = ss_lines_touched(address, touch->size_bytes, WORD_SHIFT);
    for (uint64_t i = 0; i < n_words; i++) {
        uint64_t word = (address >> WORD_SHIFT) + i;
        struct stored_word *stored = stored_word_at(p, word);
        unsigned bytes = bytes_in_word(address, touch->size_bytes, i);
        bool merges = (stored->word == word) & (stored->written_cycle > flight->dispatch) &
                      ((stored->bytes & ~bytes) != 0);
        uint64_t kept = -(uint64_t)merges;
        *stored = (struct stored_word){word, later(data_cycle, stored->data_cycle & kept),
                                       later(written, data_cycle), bytes | (stored->bytes & kept)};
    }
}

/* When the result is ready, given when the operands are. */
HOT uint64_t execute(struct ss_pipeline *p, const struct ss_op *op, uint64_t operands)
{
    if (op->port == SS_NO_PORT)
        return operands;
    if (op->flags & SS_OP_DIVIDES) {
        uint64_t *divider = ss_pool_pick(&p->dividers[op->port], operands);
        *divider = ss_calendar_book(&p->ports[op->port], later(operands, *divider));
        return *divider += op->latency_cycles;
    }
    return ss_calendar_book(&p->ports[op->port], operands) + op->latency_cycles;
}

/* Loads feed the operation, and the operation feeds the stores. Returns the result's cycle. */
HOT uint64_t execute_with_memory(struct ss_pipeline *p, struct flight *flight,
                                 const struct ss_touch *touches, const uint64_t *addresses)
{
    const struct ss_op *op = flight->op;
    uint64_t address_ready = later(flight->dispatch + 1, registers_ready(p, op->address_sources));
    uint64_t data = flight->operands, result = 0;
    for (size_t i = 0; i < op->n_accesses; i++) {
        if (!addresses[i])
            continue;
        uint64_t issue = ss_calendar_book(&p->ports[SS_PORT_MEMORY], address_ready);
        if (touches[i].kind == SS_TOUCH_LOAD) {
            p->hierarchy->counters->values[SS_COUNT_LOADS]++;
            data = later(data, load(p, &touches[i], addresses[i], issue));
            continue;
        }
        p->hierarchy->counters->values[SS_COUNT_STORES]++;
        if (!result)
            result = execute(p, op, op->flags & SS_OP_IGNORES_LOADS ? flight->operands : data);
        store(p, &touches[i], addresses[i], issue, later(data, result), flight);
    }
    flight->commit = later(flight->commit, data);
    return result ? result
                  : execute(p, op, op->flags & SS_OP_IGNORES_LOADS ? flight->operands : data);
}

const uint64_t *ss_pipeline_run(struct ss_pipeline *p, const struct ss_op *ops, size_t n_ops,
                                const struct ss_touch *touches, const uint64_t *addresses)
{
    const struct ss_config *config = &p->config;
    struct stamps *stamps = p->stamps, at = p->next;
    uint64_t n = p->n_insns, mask = p->stamps_mask, result = 0;
    for (const struct ss_op *op = ops; op < ops + n_ops; op++, n++) {
        at.fetch = later(at.fetch, later(stamps[(n - config->fetch_width) & mask].fetch + 1,
                                         stamps[(n - config->fetch_queue) & mask].dispatch));
        if (op->flags & SS_OP_FETCHES) {
            /* The time of a hit is hidden in the front end's depth. */
            at.fetch = ss_hierarchy_access(p->hierarchy, touches, touches->pc, at.fetch) -
                       config->levels[SS_L1I].latency_cycles;
            touches++;
        }
        at.dispatch = later(later(at.dispatch, at.fetch),
                            later(stamps[(n - config->dispatch_width) & mask].dispatch + 1,
                                  stamps[(n - config->reorder_buffer) & mask].commit));
        if (op->flags & SS_OP_WAITS_FOR_ALL)
            at.dispatch = later(at.dispatch, later(at.commit, history_get(&p->store_writes, 1)));
        at.commit = later(at.commit, stamps[(n - config->commit_width) & mask].commit + 1);

        if (op->n_accesses) {
            at.dispatch =
                later(at.dispatch, history_get(&p->memory_commits, config->load_store_queue));
            struct flight flight = {op, at.dispatch,
                                    later(at.dispatch + 1, registers_ready(p, op->sources)),
                                    at.commit};
            result = execute_with_memory(p, &flight, touches, addresses);
            at.commit = later(flight.commit, result);
            history_add(&p->memory_commits, at.commit);
            touches += op->n_accesses;
            addresses += op->n_accesses;
        } else {
            result = execute(p, op, later(at.dispatch + 1, registers_ready(p, op->sources)));
            at.commit = later(at.commit, result);
        }
        write_registers(p, op, result);
        stamps[n & mask] = at;
        if (op->flags & SS_OP_BLOCKS_ALL)
            at.dispatch = at.commit;
    }
    p->next = at;
    p->n_insns = n;
    p->result_cycle = result;
    return addresses;
}

void ss_pipeline_steer(struct ss_pipeline *p, bool taken, enum ss_prediction prediction)
{
    const struct ss_predictor_config *predictor = &p->config.predictor;
    uint64_t fetched = p->next.fetch;
    if (taken) {
        history_add(&p->taken_fetches, fetched);
        p->next.fetch =
            later(fetched, history_get(&p->taken_fetches, p->config.taken_branches) + 1);
    }
    if (prediction == SS_MISPREDICTED)
        p->next.fetch = p->result_cycle + predictor->penalty_cycles;
    else if (prediction == SS_TARGET_MISSED)
        p->next.fetch = fetched + 1 + predictor->btb_penalty_cycles;
}

uint64_t ss_pipeline_cycle(const struct ss_pipeline *pipeline)
{
    return pipeline->next.commit;
}

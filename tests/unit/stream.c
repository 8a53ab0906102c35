/* However a stream is cut, it yields the instructions, addresses and events of a plain list. */
#include "stream/stream.h"

#include "base/memory.h"
#include "base/random.h"

#include <setjmp.h>

#include <cmocka.h>

enum { MAX_RUNS = 6, MAX_BLOCK = 9, N_BATCHES = 200, ROOM = N_BATCHES * MAX_RUNS * MAX_BLOCK };

/* Makes up batches, and lists what they hold, one instruction at a time. */
struct listed {
    struct ss_stream stream;
    gsl_rng *random;
    unsigned n_batches;
    uint32_t blocks[MAX_RUNS];
    struct ss_event event;
    uint64_t pcs[ROOM], addresses[ROOM], n_insns, n_addresses;
    uint64_t addresses_before[ROOM];
};

static enum ss_status next(struct ss_stream *stream, struct ss_batch *batch, struct ss_error *err)
{
    (void)err;
    struct listed *listed = (struct listed *)stream;
    if (listed->n_batches++ == N_BATCHES)
        return SS_END;
    uint64_t first = listed->n_insns, first_address = listed->n_addresses;
    size_t n_runs = 1 + gsl_rng_uniform_int(listed->random, MAX_RUNS);
    for (size_t run = 0; run < n_runs; run++) {
        struct ss_insn insns[MAX_BLOCK] = {0};
        struct ss_access accesses[MAX_BLOCK] = {0};
        uint32_t size = 1 + (uint32_t)gsl_rng_uniform_int(listed->random, MAX_BLOCK);
        for (uint32_t i = 0; i < size; i++) {
            insns[i].pc = listed->pcs[listed->n_insns] = 100 * size + i;
            insns[i].n_accesses = (i + size) % 2;
            listed->addresses_before[listed->n_insns++] = listed->n_addresses;
            if (insns[i].n_accesses)
                listed->addresses[listed->n_addresses++] = gsl_rng_get(listed->random);
        }
        listed->blocks[run] = ss_code_intern(&stream->code, insns, size, accesses, false);
    }
    listed->event = (struct ss_event){.position = (first + listed->n_insns) / 2,
                                      .value = listed->n_batches,
                                      .kind = SS_EVENT_THREAD_SWITCH};
    *batch = (struct ss_batch){.blocks = listed->blocks,
                               .n_blocks = n_runs,
                               .addresses = listed->addresses + first_address,
                               .n_addresses = listed->n_addresses - first_address,
                               .events = &listed->event,
                               .n_events = 1,
                               .n_insns = listed->n_insns - first};
    return SS_OK;
}

static void close_listed(struct ss_stream *stream)
{
    gsl_rng_free(((struct listed *)stream)->random);
    free(stream);
}

static struct listed *open_listed(uint64_t seed)
{
    static const struct ss_stream_ops ops = {.next = next, .close = close_listed};
    struct listed *listed = SS_NEW(struct listed, 1);
    listed->stream = (struct ss_stream){.ops = &ops, .content = SS_HAS_ALL};
    listed->random = ss_random_new(seed);
    return listed;
}

static void assert_as_listed(const struct listed *listed, const struct ss_batch *batch)
{
    uint64_t position = batch->position;
    size_t n_addresses = 0;
    for (size_t i = 0; i < batch->n_blocks; i++) {
        const struct ss_block *block = &batch->code->blocks[batch->blocks[i]];
        assert_int_equal(block->leader_pc, block->pc / 100 * 100);
        for (uint32_t at = 0; at < block->n_insns; at++)
            assert_int_equal(batch->code->insns[block->first_insn + at].pc,
                             listed->pcs[position++]);
        n_addresses += block->n_accesses;
    }
    assert_int_equal(position, batch->position + batch->n_insns);
    assert_int_equal(n_addresses, batch->n_addresses);
    for (size_t i = 0; i < n_addresses; i++)
        assert_int_equal(batch->addresses[i],
                         listed->addresses[listed->addresses_before[batch->position] + i]);
}

static void random_cuts_lose_and_repeat_nothing(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 20; seed++) {
        struct listed *listed = open_listed(seed);
        struct ss_batch batch;
        struct ss_error err;
        uint64_t position = 0, thread = 0, limit = 1;
        while (ss_stream_next(&listed->stream, limit, &batch, &err) == SS_OK) {
            assert_int_equal(batch.position, position);
            assert_int_equal(batch.thread, thread);
            assert_true(batch.n_insns <= limit);
            assert_as_listed(listed, &batch);
            position += batch.n_insns;
            for (size_t i = 0; i < batch.n_events; i++) {
                assert_int_equal(batch.events[i].value, ++thread);
                assert_in_range(batch.events[i].position, batch.position, position);
            }
            limit = 1 + gsl_rng_uniform_int(listed->random, 2 * seed);
        }
        assert_int_equal(position, listed->n_insns);
        assert_int_equal(thread, N_BATCHES);
        ss_stream_close(&listed->stream);
    }
}

static void skipping_lands_on_the_exact_instruction(void **state)
{
    (void)state;
    struct listed *listed = open_listed(1);
    struct ss_batch batch;
    struct ss_error err;
    for (uint64_t position = 0; position < 1000; position += 37) {
        assert_int_equal(ss_stream_skip_to(&listed->stream, position, &err), SS_OK);
        assert_int_equal(ss_stream_next(&listed->stream, 5, &batch, &err), SS_OK);
        assert_int_equal(batch.position, position);
        assert_as_listed(listed, &batch);
    }
    assert_int_equal(ss_stream_skip_to(&listed->stream, ROOM + 1, &err), SS_END);
    ss_stream_close(&listed->stream);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_cuts_lose_and_repeat_nothing),
        cmocka_unit_test(skipping_lands_on_the_exact_instruction),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

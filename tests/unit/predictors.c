/* Each branch predictor on patterns that it can and cannot learn. */
#include "base/random.h"
#include "support/core_rig.h"
#include "uarch/predictor.h"

#include <setjmp.h>

#include <cmocka.h>

enum { N_RUNS = 40000, N_COUNTED = N_RUNS / 2, PC = 0x1000, TARGET = 0x8000 };

static struct ss_branch_run runs[N_RUNS];

static struct ss_branch_run conditional(uint64_t pc, bool taken)
{
    return (struct ss_branch_run){pc, taken ? pc + 64 : 0, SS_BRANCH_CONDITIONAL, taken, 2};
}

/* The share of the last N_COUNTED runs that are mispredicted. */
static double miss_rate(const char *kind, const char *settings)
{
    struct ss_config config = config_with("predictor.kind=%s %s", kind, settings);
    struct ss_predictor *predictor = ss_predictor_new(&config.predictor);
    size_t n_wrong = 0;
    for (size_t i = 0; i < N_RUNS; i++)
        n_wrong += ss_predict(predictor, &runs[i]) == SS_MISPREDICTED && i >= N_RUNS - N_COUNTED;
    ss_predictor_free(predictor);
    return (double)n_wrong / N_COUNTED;
}

#define assert_rate(kind, settings, rate) assert_float_equal(miss_rate(kind, settings), rate, 0.001)

static void a_loop_exit_is_learned_only_with_enough_history(void **state)
{
    (void)state;
    for (size_t i = 0; i < N_RUNS; i++)
        runs[i] = conditional(PC, i % 10 != 9);
    assert_rate("bimodal", "", 0.1);
    assert_rate("gshare", "predictor.history_bits=8", 0.1);
    assert_rate("gshare", "predictor.history_bits=9", 0);
    assert_rate("gshare", "predictor.history_bits=20", 0);
    assert_rate("combined", "", 0);

    for (size_t i = 0; i < N_RUNS; i++)
        runs[i] = conditional(PC, i % 100 != 99);
    assert_rate("combined", "", 0.01);
    assert_rate("tage", "predictor.tage_max_history=64", 0.01);
    assert_rate("tage", "predictor.tage_max_history=128", 0);
}

/* Every fourth branch is random, which scatters the others over a small gshare table. */
static void the_combined_predictor_follows_its_better_half(void **state)
{
    static const char small[] = "predictor.entries=64 predictor.history_bits=24";
    (void)state;
    for (size_t i = 0; i < N_RUNS; i++)
        runs[i] = conditional(PC + i % 4 * 16, i % 4 ? i % 2 : ss_mix64(i) & 1);
    assert_true(miss_rate("gshare", small) > 0.3);
    assert_float_equal(miss_rate("bimodal", small), 0.125, 0.005);
    assert_float_equal(miss_rate("combined", small), 0.125, 0.005);
}

static void tage_learns_a_branch_that_repeats_a_random_one(void **state)
{
    (void)state;
    for (size_t i = 0; i < N_RUNS; i++)
        runs[i] = conditional(PC + i % 2 * 16, ss_mix64(i / 2) & 1);
    assert_float_equal(miss_rate("bimodal", ""), 0.5, 0.01);
    assert_float_equal(miss_rate("tage", ""), 0.25, 0.01);
}

/* 20 calls deep, then 20 returns. */
static void nest_calls(uint8_t length_bytes)
{
    for (size_t i = 0; i < N_RUNS; i++) {
        size_t depth = i % 40 < 20 ? i % 40 : 39 - i % 40;
        uint64_t site = PC + depth * 32;
        runs[i] = i % 40 < 20
                      ? (struct ss_branch_run){site, TARGET, SS_BRANCH_CALL, 1, length_bytes}
                      : (struct ss_branch_run){TARGET, site + 5, SS_BRANCH_RETURN, 1, 1};
    }
}

static void returns_are_right_as_deep_as_the_stack_goes(void **state)
{
    (void)state;
    nest_calls(5);
    assert_rate("bimodal", "predictor.return_stack=20", 0);
    assert_rate("bimodal", "predictor.return_stack=16", 4 / 40.0);
    assert_rate("bimodal", "predictor.return_stack=0", 20 / 40.0);
}

static void returns_are_predicted_in_a_trace_without_lengths(void **state)
{
    (void)state;
    nest_calls(0);
    assert_rate("bimodal", "predictor.return_stack=16", 4 / 40.0);
}

static void a_cycle_of_indirect_targets_needs_the_path_table(void **state)
{
    (void)state;
    for (size_t i = 0; i < N_RUNS; i++)
        runs[i] = (struct ss_branch_run){PC, TARGET + i % 5 * 64, SS_BRANCH_INDIRECT_JUMP, 1, 2};
    assert_rate("bimodal", "", 1);
    assert_rate("bimodal", "predictor.indirect_entries=1024", 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_loop_exit_is_learned_only_with_enough_history),
        cmocka_unit_test(the_combined_predictor_follows_its_better_half),
        cmocka_unit_test(tage_learns_a_branch_that_repeats_a_random_one),
        cmocka_unit_test(returns_are_right_as_deep_as_the_stack_goes),
        cmocka_unit_test(returns_are_predicted_in_a_trace_without_lengths),
        cmocka_unit_test(a_cycle_of_indirect_targets_needs_the_path_table),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

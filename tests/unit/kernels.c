/* Small loops whose cycles can be worked out on paper. Unless a test says otherwise the config is
 * 8way: 8 wide, 4 ALUs, 2 memory ports, and latencies of 1, 12 and 100 cycles that add up. */
#include "base/random.h"
#include "support/core_rig.h"

#include <math.h>
#include <setjmp.h>

#include <cmocka.h>

enum { CODE = 0x400000, DATA = 0x10000000, LINE = 64, PAGE = 4096 };
enum { N_STEPS = 49152, N_WARMUP_STEPS = N_STEPS / 2, LOOP_STEPS = 64, A = 1, B = 2 };

#define HUGE_PAGES "memory.page=1G"
#define WIDE                                                                                       \
    "core.fetch_width=64 core.dispatch_width=64 core.commit_width=64 core.fetch_queue=256 "        \
    "core.reorder_buffer=512 ports.alu=64"

static struct step steps[N_STEPS];
static struct ss_counters counters;

/* The loop has no branch: its last instruction is simply followed by its first. */
static struct step operation(size_t i, enum ss_class op_class, uint8_t source, uint8_t destination)
{
    return (struct step){.insn = {.pc = CODE + i % LOOP_STEPS * 4,
                                  .length_bytes = 4,
                                  .op_class = (uint8_t)op_class,
                                  .sources = {source},
                                  .destinations = {destination}}};
}

static struct step with_access(struct step step, uint64_t offset, uint16_t size, bool is_store)
{
    step.accesses[step.insn.n_accesses] = (struct ss_access){size, is_store};
    step.addresses[step.insn.n_accesses++] = DATA + offset;
    return step;
}

static struct step load(size_t i, uint64_t offset, uint8_t pointer, uint8_t destination)
{
    struct step step = operation(i, SS_CLASS_MOVE, pointer, destination);
    step.insn.address_sources = pointer != 0;
    return with_access(step, offset, 8, false);
}

static struct step branch(uint64_t pc, enum ss_branch kind, bool taken)
{
    return (struct step){
        .insn = {.pc = pc, .length_bytes = 4, .op_class = SS_CLASS_BRANCH, .branch = (uint8_t)kind},
        .taken = taken};
}

#define FILL(expression)                                                                           \
    for (size_t i = 0; i < N_STEPS; i++)                                                           \
    steps[i] = (expression)

static double per_insn(enum ss_counter counter)
{
    return (double)counters.values[counter] / (double)counters.values[SS_COUNT_INSTRUCTIONS];
}

static double cpi(const char *settings)
{
    struct ss_config config = config_with("%s", settings);
    counters = run_stretch(&config, steps, (struct stretch){0, 0, N_WARMUP_STEPS, N_STEPS});
    return per_insn(SS_COUNT_CYCLES);
}

#define assert_close(value, expected) assert_float_equal(value, expected, 0.005 * (expected))

static void a_dependent_chain_takes_its_latency(void **state)
{
    (void)state;
    FILL(operation(i, SS_CLASS_ALU, A, A));
    assert_close(cpi(""), 1.0);
    FILL(operation(i, SS_CLASS_MUL, A, A));
    assert_close(cpi(""), 3.0);
    FILL(operation(i, i % 2 ? SS_CLASS_FP_DIV : SS_CLASS_FP_ADD, A, A));
    assert_close(cpi("latency.fp_div=17"), (17 + 2) / 2.0);
    FILL(operation(i, i % 2 ? SS_CLASS_MOVE : SS_CLASS_ALU, A, A));
    assert_close(cpi("latency.move=0"), 0.5);
}

static void independent_adds_run_at_the_narrowest_stage(void **state)
{
    (void)state;
    FILL(operation(i, SS_CLASS_ALU, 0, A));
    assert_close(cpi(""), 1 / 4.0);
    assert_close(cpi("ports.alu=16"), 1 / 8.0);
    assert_close(cpi("core.fetch_width=3"), 1 / 3.0);
    assert_close(cpi("core.dispatch_width=3"), 1 / 3.0);
    assert_close(cpi("core.commit_width=3"), 1 / 3.0);
}

static void multipliers_are_pipelined_and_dividers_are_not(void **state)
{
    (void)state;
    FILL(operation(i, SS_CLASS_MUL, 0, A));
    assert_close(cpi(""), 1 / 2.0);
    FILL(operation(i, SS_CLASS_DIV, 0, A));
    assert_close(cpi(""), 20 / 2.0);
}

static void younger_work_fills_the_gaps_of_a_chain(void **state)
{
    (void)state;
    FILL(i % 4 ? operation(i, SS_CLASS_MUL, 0, B) : operation(i, SS_CLASS_MUL, A, A));
    assert_close(cpi("ports.mul=1 latency.mul=8"), 8 / 4.0);
}

/* LRU keeps nothing of a cycle that is larger than the cache. */
static void a_pointer_chase_takes_the_latency_of_its_level(void **state)
{
    static const struct {
        uint64_t lines;
        double cycles;
    } cases[] = {{256, 4}, {1024, 4 + 12}, {4096, 4 + 12 + 30}, {16384, 4 + 12 + 30 + 100}};
    (void)state;
    for (size_t c = 0; c < SS_LENGTH(cases); c++) {
        FILL(load(i, i % cases[c].lines * LINE, A, A));
        assert_close(cpi(HUGE_PAGES " l1d.latency=4 l2.size=128K l3.size=512K"), cases[c].cycles);
    }
}

static void a_chase_over_many_pages_pays_for_translation(void **state)
{
    (void)state;
    FILL(load(i, i % 64 * (PAGE + LINE), A, A));
    assert_close(cpi("dtlb.entries=32"), 200 + 1.0);
    assert_close(per_insn(SS_COUNT_DTLB_MISSES), 1.0);
    assert_close(cpi("dtlb.entries=32 stlb.entries=64"), 7 + 1.0);
    assert_close(cpi("dtlb.entries=16 stlb.entries=32"), 7 + 200 + 1.0);
}

static void independent_misses_overlap_as_far_as_the_hardware_allows(void **state)
{
    (void)state;
    FILL(load(i, i * LINE, 0, A));
    assert_close(cpi(HUGE_PAGES), (12 + 100) / 8.0);
    assert_close(cpi(HUGE_PAGES " l2.outstanding_misses=2"), 100 / 2.0);
    assert_close(cpi(HUGE_PAGES " core.load_store_queue=4"), (1 + 1 + 12 + 100) / 4.0);
    assert_close(cpi(HUGE_PAGES " memory.bytes_per_cycle=3"), LINE / 3.0);
}

static void the_reorder_buffer_bounds_the_overlap(void **state)
{
    (void)state;
    FILL(i % 32 ? operation(i, SS_CLASS_NOP, 0, 0) : load(i, i * LINE, 0, A));
    assert_close(32 * cpi(HUGE_PAGES " core.reorder_buffer=32"), 1 + 1 + 12 + 100.0);
    assert_close(32 * cpi(HUGE_PAGES " core.reorder_buffer=128"), (1 + 1 + 12 + 100) / 4.0);
}

static void a_chain_of_misses_does_not_hold_up_other_misses(void **state)
{
    (void)state;
    FILL(i % 4 ? load(i, i * LINE, 0, B) : load(i, i * LINE, A, A));
    assert_close(4 * cpi(HUGE_PAGES " memory.bytes_per_cycle=4096"), 1 + 12 + 100.0);
}

static void loads_that_hit_run_at_the_ports(void **state)
{
    (void)state;
    FILL(load(i, i % 64 * 8, 0, A));
    assert_close(cpi(""), 1 / 2.0);
}

static void write_backs_take_half_of_the_bandwidth(void **state)
{
    (void)state;
    FILL(with_access(operation(i, SS_CLASS_MOVE, 0, 0), i * LINE, 8, true));
    assert_close(cpi(HUGE_PAGES " memory.bytes_per_cycle=2"), 2 * LINE / 2.0);
    assert_close(per_insn(SS_COUNT_MEMORY_WRITES), 1.0);
}

/* A store that misses and 7 that hit, in 512 instructions: the miss hides only if all 8 can wait.
 */
static void the_store_buffer_hides_a_store_miss_until_it_is_full(void **state)
{
    (void)state;
    FILL(i % 512 >= 8
             ? operation(i, SS_CLASS_ALU, 0, A)
             : with_access(operation(i, SS_CLASS_MOVE, 0, 0), i % 512 ? 0 : i * LINE, 8, true));
    assert_close(512 * cpi(HUGE_PAGES " core.store_buffer=8"), 504 / 4.0);
    assert_true(512 * cpi(HUGE_PAGES " core.store_buffer=7") > 504 / 4.0 + 40);
}

static void a_load_waits_for_a_store_to_its_bytes_and_no_other(void **state)
{
    (void)state;
    FILL(with_access(with_access(operation(i, SS_CLASS_MUL, 0, 0), 0, 4, false), 0, 4, true));
    assert_close(cpi("l1d.latency=4"), 4 + 3.0);
    FILL(with_access(with_access(operation(i, SS_CLASS_MUL, 0, 0), 20, 1, false), 0, 32, true));
    assert_close(cpi("l1d.latency=4"), 4 + 3.0);
    FILL(with_access(with_access(operation(i, SS_CLASS_MUL, 0, 0), 4, 4, false), 0, 4, true));
    assert_close(cpi("l1d.latency=4"), 1.0);
}

static void pops_do_not_wait_for_one_another(void **state)
{
    (void)state;
    FILL(load(i, i % 64 * 8, SS_REG_SP, SS_REG_SP));
    assert_close(cpi("l1d.latency=4"), 1 / 2.0);
}

static void a_serialising_instruction_drains_the_pipeline(void **state)
{
    (void)state;
    FILL(operation(i, i % 2 ? SS_CLASS_SERIAL : SS_CLASS_MUL, 0, 0));
    assert_close(2 * cpi(""), (1 + 30) + (1 + 3.0));
}

/* After the penalty, the next branch takes a cycle to issue and another to execute. */
static void a_random_branch_pays_the_penalty_half_of_the_time(void **state)
{
    (void)state;
    FILL(branch(CODE, SS_BRANCH_CONDITIONAL, ss_mix64(i) & 1));
    double cycles = cpi(WIDE " core.taken_branches=64 predictor.penalty=13");
    assert_float_equal(per_insn(SS_COUNT_MISPREDICTIONS), 0.5, 0.01);
    assert_close(cycles, per_insn(SS_COUNT_MISPREDICTIONS) * (13 + 2));
    assert_close(cpi(WIDE " core.taken_branches=64 predictor.kind=perfect"), 1 / 64.0);
}

static void taken_branches_limit_fetch(void **state)
{
    (void)state;
    FILL(branch(CODE + i % 64 * 8, SS_BRANCH_JUMP, true));
    assert_close(cpi(""), 1.0);
    assert_close(cpi("core.taken_branches=3"), 1 / 3.0);
    assert_close(cpi("predictor.btb_entries=4 predictor.btb_penalty=5"), 1 + 5.0);
}

static void code_beyond_the_instruction_cache_waits_for_each_line(void **state)
{
    (void)state;
    FILL(branch(CODE + i % 1024 * LINE, SS_BRANCH_JUMP, true));
    assert_close(cpi("predictor.kind=perfect"), 1 + 12.0);
    assert_close(per_insn(SS_COUNT_L1I_MISSES), 1.0);
}

/* A prefetch stops at the page's end, so each page's first line still misses. */
static void prefetchers_cover_a_regular_walk(void **state)
{
    (void)state;
    FILL(load(0, i * LINE, A, A));
    cpi("l1d.prefetcher=next_line");
    assert_close(per_insn(SS_COUNT_L1D_MISSES), 1 / 64.0);
    FILL(load(0, i * 4 * LINE, A, A));
    cpi("l1d.prefetcher=next_line");
    assert_close(per_insn(SS_COUNT_L1D_MISSES), 1.0);
    cpi("l2.prefetcher=stride");
    assert_close(per_insn(SS_COUNT_L2_MISSES), 1 / 16.0);
    assert_close(per_insn(SS_COUNT_PREFETCHES), 15 / 16.0);
}

/* A load asks for the line 3 ahead as it starts, which is when the load before it ends. So one miss
 * takes the time of 4 loads. */
static void a_late_prefetch_hides_only_part_of_the_latency(void **state)
{
    (void)state;
    FILL(load(0, i * LINE, A, A));
    assert_close(cpi(HUGE_PAGES " l1d.prefetcher=stride l1d.prefetch_degree=3"),
                 (1 + 12 + 100) / 4.0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_dependent_chain_takes_its_latency),
        cmocka_unit_test(independent_adds_run_at_the_narrowest_stage),
        cmocka_unit_test(multipliers_are_pipelined_and_dividers_are_not),
        cmocka_unit_test(younger_work_fills_the_gaps_of_a_chain),
        cmocka_unit_test(a_pointer_chase_takes_the_latency_of_its_level),
        cmocka_unit_test(a_chase_over_many_pages_pays_for_translation),
        cmocka_unit_test(independent_misses_overlap_as_far_as_the_hardware_allows),
        cmocka_unit_test(the_reorder_buffer_bounds_the_overlap),
        cmocka_unit_test(a_chain_of_misses_does_not_hold_up_other_misses),
        cmocka_unit_test(loads_that_hit_run_at_the_ports),
        cmocka_unit_test(write_backs_take_half_of_the_bandwidth),
        cmocka_unit_test(the_store_buffer_hides_a_store_miss_until_it_is_full),
        cmocka_unit_test(a_load_waits_for_a_store_to_its_bytes_and_no_other),
        cmocka_unit_test(pops_do_not_wait_for_one_another),
        cmocka_unit_test(a_serialising_instruction_drains_the_pipeline),
        cmocka_unit_test(a_random_branch_pays_the_penalty_half_of_the_time),
        cmocka_unit_test(taken_branches_limit_fetch),
        cmocka_unit_test(code_beyond_the_instruction_cache_waits_for_each_line),
        cmocka_unit_test(prefetchers_cover_a_regular_walk),
        cmocka_unit_test(a_late_prefetch_hides_only_part_of_the_latency),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

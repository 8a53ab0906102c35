/* The report's parts that are easier to check alone: phases, escaping and axes. */
#include "base/files.h"
#include "base/output.h"
#include "base/random.h"
#include "report/markup.h"
#include "report/phases.h"
#include "report/scale.h"

#include <iconv.h>
#include <math.h>
#include <setjmp.h>
#include <string.h>

#include <cmocka.h>

enum { UNIT_INSNS = 1000, LOOP_BLOCKS = 8, N_LOOPS = 4 };

static struct ss_error err;

static double uniform(uint64_t *state)
{
    return (double)(ss_mix64(++*state) >> 11) / 0x1p53;
}

static char *save(const char *folder, const char *name, struct ss_buffer *text)
{
    char *path = ss_format("%s/%s", folder, name);
    assert_int_equal(ss_output_save(path, SS_OUTPUT_NO_SYNC, text->data, text->size, &err), SS_OK);
    ss_buffer_clear(text);
    return path;
}

/* Of a program whose every unit runs one loop, with noise in its blocks' counts. Every hundredth
 * unit is measured. */
static struct ss_phases phases_of(unsigned (*loop_of)(uint64_t), uint64_t n_units, uint64_t seed)
{
    struct ss_buffer bbv = {0}, blocks = {0};
    struct ss_measurements measured = {0};
    struct ss_phases phases = {0};
    char *folder;
    ss_buffer_printf(&blocks, "block\tfunction\n");
    for (unsigned id = 0; id < N_LOOPS * LOOP_BLOCKS; id++)
        ss_buffer_printf(&blocks, "%u\tloop%u\n", id + 1, id / LOOP_BLOCKS);
    for (uint64_t unit = 0; unit < n_units; unit++) {
        for (unsigned i = 0; i < LOOP_BLOCKS; i++)
            ss_buffer_printf(&bbv, "%s:%u:%.0f", i ? " " : "T", loop_of(unit) * LOOP_BLOCKS + i + 1,
                             100 + 50 * uniform(&seed));
        ss_buffer_printf(&bbv, "\n");
        if (unit % 100 == 0)
            assert_int_equal(ss_measurements_add(&measured, unit, "a",
                                                 (const char *[]){"instructions", "cycles"},
                                                 (double[]){UNIT_INSNS, 1}, 2, &err),
                             SS_OK);
    }
    assert_int_equal(ss_make_scratch(NULL, &folder, &err), SS_OK);
    struct ss_phase_files files = {save(folder, "a.bb", &bbv), save(folder, "a.tsv", &blocks),
                                   UNIT_INSNS, n_units * UNIT_INSNS};
    assert_int_equal(ss_phases_find(&files, &measured, UNIT_INSNS, &phases, &err), SS_OK);
    ss_remove_tree(folder);
    ss_measurements_clear(&measured);
    free(files.bbv_path);
    free(files.blocks_path);
    free(folder);
    return phases;
}

static unsigned one_after_another(uint64_t unit)
{
    return (unit >= 100) + (unit >= 700) + (unit >= 750);
}

static unsigned steady(uint64_t unit)
{
    (void)unit;
    return 0;
}

static unsigned every_fourth(uint64_t unit)
{
    return unit % 4 == 3;
}

static void loops_that_follow_each_other_are_phases_in_that_order(void **state)
{
    (void)state;
    static const double shares[N_LOOPS] = {0.1, 0.6, 0.05, 0.25};
    for (uint64_t seed = 0; seed < 10; seed++) {
        struct ss_phases phases = phases_of(one_after_another, 1000, seed << 32);
        assert_int_equal(phases.count, N_LOOPS);
        for (size_t i = 0; i < N_LOOPS; i++) {
            assert_float_equal(phases.items[i].share, shares[i], 0.003);
            assert_int_equal(phases.items[i].n_functions, 1);
            assert_int_equal(phases.items[i].functions[0].name[strlen("loop")], '0' + i);
            assert_float_equal(phases.items[i].functions[0].share, 1, 1e-6);
        }
        for (uint64_t unit = 0; unit < 1000; unit += 100) {
            assert_int_equal(*ss_map_get(&phases.of_unit, unit), one_after_another(unit));
            size_t bin = (unit + 20) * phases.n_bins / 1000;
            assert_float_equal(phases.items[one_after_another(unit)].in_bin[bin], 1, 1e-6);
        }
        ss_phases_clear(&phases);
    }
}

static void noise_in_a_steady_program_makes_no_phases(void **state)
{
    (void)state;
    struct ss_phases phases = phases_of(steady, 1000, 1);
    assert_int_equal(phases.count, 1);
    ss_phases_clear(&phases);
}

static void a_period_that_matches_the_stride_hides_no_phase(void **state)
{
    (void)state;
    struct ss_phases phases = phases_of(every_fourth, 4 * 2880, 1);
    assert_false(phases.exact);
    assert_int_equal(phases.count, 2);
    assert_float_equal(fmin(phases.items[0].share, phases.items[1].share), 0.25, 0.03);
    ss_phases_clear(&phases);
}

static void any_bytes_become_utf8_with_no_markup(void **state)
{
    (void)state;
    static const char bytes[] =
        "<>&\"'%s\1\33a\x80\xa0\xbf\xbe\xc0\xc3\xe0\xed\xef\xf0\xf4\x90\xff";
    iconv_t decoder = iconv_open("UTF-32LE", "UTF-8");
    for (uint64_t seed = 0, round = 0; round < 20000; round++) {
        char text[7] = "", wide[400], *to = wide;
        struct ss_buffer page = {0};
        for (size_t i = 0; i + 1 < sizeof text; i++)
            text[i] = bytes[ss_mix64(++seed) % (sizeof bytes - 1)];
        ss_put(&page, "%s", text);
        char *from = (char *)page.data;
        size_t left = page.size, room = sizeof wide;
        assert_null(strpbrk(from, "<>\"'\1\33"));
        assert_null(strstr(from, "\xef\xbf\xbe"));
        assert_int_equal(iconv(decoder, &from, &left, &to, &room), 0);
        ss_buffer_clear(&page);
    }
    iconv_close(decoder);
}

static void numbers_are_written_as_printf_writes_them(void **state)
{
    (void)state;
    struct ss_buffer page = {0};
    ss_put(&page, "<b>%d %zu %c %.1f %.*f %g %.4g%% %s</b>", -3, (size_t)7, 'M', 0.26, 3, 1.0, 95.0,
           1.23456, "a&\u00e9");
    assert_string_equal(page.data, "<b>-3 7 M 0.3 1.000 95 1.235% a&amp;\u00e9</b>");
    ss_buffer_clear(&page);
}

static void a_shortened_name_fits_and_keeps_both_ends(void **state)
{
    (void)state;
    char *name = ss_text_fitted("8way:l2.size=512K:core.reorder_buffer=128", 10);
    assert_true(ss_text_width(name) <= 10);
    assert_memory_equal(name, "8way", 4);
    assert_true(ss_has_suffix(name, "=128"));
    free(name);
}

static void an_axis_covers_its_range_with_ticks_that_read_differently(void **state)
{
    (void)state;
    for (uint64_t seed = 0, round = 0; round < 20000; round++) {
        double least = pow(10, 7 * uniform(&seed) - 4), length = 60 + 700 * uniform(&seed);
        double most = round % 10 < 2 ? least : least * (1 + pow(10, 9 * uniform(&seed) - 4));
        struct ss_range range = {least, most, true};
        struct ss_scale scale = round % 2 ? ss_scale_linear(range, 0, length, 25)
                                          : ss_scale_logarithmic(range, 0, length, 25);
        assert_true(scale.low <= least * (1 + 1e-8) && scale.high >= most * (1 - 1e-8));
        assert_in_range(scale.n_ticks, 1, SS_MAX_TICKS);
        for (size_t i = 1; i < scale.n_ticks; i++) {
            assert_true(ss_scale_place(&scale, scale.ticks[i]) >
                        ss_scale_place(&scale, scale.ticks[i - 1]) + 18);
            assert_string_not_equal(ss_tick_text(&scale, scale.ticks[i]).text,
                                    ss_tick_text(&scale, scale.ticks[i - 1]).text);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(loops_that_follow_each_other_are_phases_in_that_order),
        cmocka_unit_test(noise_in_a_steady_program_makes_no_phases),
        cmocka_unit_test(a_period_that_matches_the_stride_hides_no_phase),
        cmocka_unit_test(any_bytes_become_utf8_with_no_markup),
        cmocka_unit_test(numbers_are_written_as_printf_writes_them),
        cmocka_unit_test(a_shortened_name_fits_and_keeps_both_ends),
        cmocka_unit_test(an_axis_covers_its_range_with_ticks_that_read_differently),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Files are whole or absent, packed or not. */
#include "base/output.h"

#include "base/files.h"
#include "base/input.h"
#include "base/random.h"

#include <setjmp.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

static struct ss_error err;
static const char *const PACKED[] = {"a.gz", "a.xz", "a.bz2", "a.zst"};
static uint8_t content[200000];

static int enter_scratch(void **state)
{
    for (size_t i = 0; i < sizeof content; i++)
        content[i] = (uint8_t)('a' + ss_mix64(i) % 7);
    return ss_make_scratch(NULL, (char **)state, &err) != SS_OK || chdir(*state) != 0;
}

static int leave_scratch(void **state)
{
    ss_remove_tree(*state);
    free(*state);
    return 0;
}

static bool holds_content(const char *path)
{
    struct ss_buffer read = {0};
    bool same = ss_input_slurp(path, SIZE_MAX, &read, &err) == SS_OK &&
                read.size == sizeof content && memcmp(read.data, content, read.size) == 0;
    ss_buffer_clear(&read);
    return same;
}

static void save(const char *path)
{
    assert_int_equal(ss_output_save(path, SS_OUTPUT_COMPRESS, content, sizeof content, &err),
                     SS_OK);
}

static void an_abandoned_output_leaves_the_old_file_and_nothing_else(void **state)
{
    (void)state;
    struct ss_output *output;
    struct ss_strings names = {0};
    assert_int_equal(ss_make_folder("deep/er", &err), SS_OK);
    save("deep/er/a");
    assert_int_equal(ss_output_open("deep/er/a", 0, &output, &err), SS_OK);
    ss_output_write(output, content + 1, sizeof content - 1);
    ss_output_close(output);
    assert_true(holds_content("deep/er/a"));
    assert_int_equal(ss_list_folder("deep/er", &names, &err), SS_OK);
    assert_int_equal(names.count, 1);
    ss_strings_clear(&names);
}

static void a_full_disk_is_an_error_that_names_the_file(void **state)
{
    (void)state;
    assert_int_equal(ss_output_save("/dev/full", 0, "x", 1, &err), SS_FAILED);
    assert_non_null(strstr(err.message, "/dev/full: cannot write: No space left"));
}

static void packed_files_are_smaller_and_read_back(void **state)
{
    (void)state;
    for (size_t i = 0; i < SS_LENGTH(PACKED); i++) {
        save(PACKED[i]);
        assert_in_range(ss_file_size(PACKED[i]), 1, sizeof content / 2);
        assert_true(holds_content(PACKED[i]));
    }
}

static void a_packed_file_cut_short_is_an_error(void **state)
{
    (void)state;
    for (size_t i = 0; i < SS_LENGTH(PACKED); i++) {
        struct ss_buffer read = {0};
        save(PACKED[i]);
        assert_int_equal(truncate(PACKED[i], (off_t)ss_file_size(PACKED[i]) - 3), 0);
        assert_int_equal(ss_input_slurp(PACKED[i], SIZE_MAX, &read, &err), SS_FAILED);
        assert_non_null(strstr(err.message, PACKED[i]));
        ss_buffer_clear(&read);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_abandoned_output_leaves_the_old_file_and_nothing_else),
        cmocka_unit_test(a_full_disk_is_an_error_that_names_the_file),
        cmocka_unit_test(packed_files_are_smaller_and_read_back),
        cmocka_unit_test(a_packed_file_cut_short_is_an_error),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}

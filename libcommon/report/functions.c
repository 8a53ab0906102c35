#include "report/functions.h"

#include "base/files.h"
#include "base/rows.h"

#include <string.h>
#include <xxhash.h>

/* Traces and stripped programs have no symbols, and there a page of code is the nearest thing to a
 * function. */
static char *name_of(const struct ss_rows *rows)
{
    const char *function = ss_rows_text(rows, ss_rows_column(rows, "function"));
    const char *object = ss_base_name(ss_rows_text(rows, ss_rows_column(rows, "object")));
    const char *address = ss_rows_text(rows, ss_rows_column(rows, "address"));
    object = *object ? object : "code";
    const char *version = strstr(object, ".so");
    if (*function)
        return ss_strdup(function);
    return ss_format("%.*s@%llx", (int)(version ? (size_t)(version - object) : strlen(object)),
                     object, strtoull(address, NULL, 16) & ~0xfffULL);
}

enum ss_status ss_functions_read(struct ss_functions *functions, const char *path,
                                 struct ss_error *err)
{
    struct ss_rows *rows;
    struct ss_map numbers = {0}; /* from 1, by the hash of the name */
    enum ss_status status;
    SS_TRY(ss_rows_open(path, (const char *const[]){"block", NULL}, &rows, err));
    while ((status = ss_rows_next(rows, err)) == SS_OK) {
        uint64_t block;
        SS_CHECK(ss_rows_count(rows, ss_rows_column(rows, "block"), &block, err));
        char *name = name_of(rows);
        uint64_t *number = ss_map_put(&numbers, XXH3_64bits(name, strlen(name)));
        if (!*number) {
            ss_strings_add(&functions->names, name);
            *number = functions->names.count;
        }
        *ss_map_put(&functions->of_block, block) = *number - 1;
        free(name);
    }
done:
    ss_map_clear(&numbers);
    ss_rows_close(rows);
    return ss_end_is_ok(status);
}

void ss_functions_clear(struct ss_functions *functions)
{
    ss_strings_clear(&functions->names);
    ss_map_clear(&functions->of_block);
}

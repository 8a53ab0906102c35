#include "catalog/inputs.h"

#include "base/files.h"
#include "base/input.h"
#include "catalog/query.h"

#include <ctype.h>
#include <elf.h>
#include <fnmatch.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* These differ between two terminals, or two runs of make, without the user meaning it. */
static const char *const PASSING_VARIABLES[] = {
    "_",      "PWD",     "OLDPWD", "SHLVL",   "PATH",     "TMPDIR",    "TERM*",      "COLORTERM",
    "LINES",  "COLUMNS", "TMUX*",  "STY",     "WINDOW*",  "SSH_*",     "DISPLAY",    "XDG_*",
    "DBUS_*", "MAKE*",   "MFLAGS", "SLURM_*", "HOSTNAME", "LS_COLORS", "SIMSAMPLE_*"};

static const char *const SYSTEM_FILES[] = {"/proc/*", "/sys/*", "/dev/fd/*", "/dev/std*",
                                           "/etc/ld.so.cache"};

#define STANDARD_INPUT "/proc/self/fd/0"

/* How much of each input is searched for the name of a variable. */
enum { SEARCH_BYTES = 64 << 20 };

static bool matches(const char *text, const char *const *patterns, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (fnmatch(patterns[i], text, 0) == 0)
            return true;
    return false;
}

static void add(struct ss_inputs *inputs, struct ss_input_row row)
{
    SS_RESERVE(inputs->rows, inputs->room, inputs->count + 1);
    inputs->rows[inputs->count++] = row;
}

/* NULL if it is not a regular file. */
static char *stamp_of(const char *path)
{
    struct stat info;
    if (stat(path, &info) != 0 || !S_ISREG(info.st_mode))
        return NULL;
    return ss_format("%llu %lld %lld.%09ld", (unsigned long long)info.st_ino,
                     (long long)info.st_size, (long long)info.st_ctim.tv_sec, info.st_ctim.tv_nsec);
}

bool ss_inputs_add_file(struct ss_inputs *inputs, const char *path)
{
    struct ss_error ignored;
    struct ss_input_row row = {.kind = "file", .stamp = stamp_of(path)};
    if (!row.stamp || matches(path, SYSTEM_FILES, SS_LENGTH(SYSTEM_FILES)) ||
        ss_hash_file(path, &row.hash, &ignored) != SS_OK) {
        free(row.stamp);
        return false;
    }
    /* Relative to the working folder if it is there, since the command may be too. */
    char *here = getcwd(NULL, 0);
    size_t length = here ? strlen(here) : 0;
    bool below = here && strncmp(path, here, length) == 0 && path[length] == '/';
    row.name = ss_strdup(path + (below ? length + 1 : 0));
    add(inputs, row);
    free(here);
    return true;
}

void ss_inputs_add_standard_input(struct ss_inputs *inputs)
{
    struct ss_error ignored;
    struct ss_input_row row = {.kind = "stdin", .stamp = stamp_of(STANDARD_INPUT)};
    if (row.stamp && ss_hash_file(STANDARD_INPUT, &row.hash, &ignored) == SS_OK) {
        row.name = ss_strdup("standard input");
        add(inputs, row);
    } else {
        free(row.stamp);
        ss_inputs_add_pipe(inputs);
    }
}

void ss_inputs_add_environment(struct ss_inputs *inputs)
{
    for (char **entry = environ; *entry; entry++) {
        char *name = ss_format("%.*s", (int)strcspn(*entry, "="), *entry);
        if (!*name || matches(name, PASSING_VARIABLES, SS_LENGTH(PASSING_VARIABLES)))
            free(name);
        else
            add(inputs, (struct ss_input_row){.kind = "variable",
                                              .name = name,
                                              .hash = ss_hash_format("%s", *entry)});
    }
}

void ss_inputs_add_pipe(struct ss_inputs *inputs)
{
    add(inputs, (struct ss_input_row){.kind = "pipe", .name = ss_strdup("standard input")});
}

void ss_inputs_store(struct ss_catalog *catalog, int64_t workload_id,
                     const struct ss_inputs *inputs)
{
    for (size_t i = 0; i < inputs->count; i++) {
        const struct ss_input_row *row = &inputs->rows[i];
        ss_sql(catalog, "INSERT OR IGNORE INTO inputs VALUES (?, ?, ?, ?, nullif(?, ''))",
               SS_INT(workload_id), SS_TEXT(row->kind), SS_TEXT(row->name), SS_TEXT(row->stamp),
               SS_TEXT(row->hash.text));
    }
}

void ss_inputs_clear(struct ss_inputs *inputs)
{
    for (size_t i = 0; i < inputs->count; i++) {
        free(inputs->rows[i].name);
        free(inputs->rows[i].stamp);
    }
    free(inputs->rows);
    *inputs = (struct ss_inputs){0};
}

static bool has_changed(const char *path, const char *old_stamp, const char *old_hash)
{
    struct ss_error ignored;
    struct ss_hash hash;
    char *stamp = stamp_of(path);
    bool changed = stamp && strcmp(stamp, old_stamp) != 0 &&
                   ss_hash_file(path, &hash, &ignored) == SS_OK && strcmp(hash.text, old_hash) != 0;
    free(stamp);
    return changed;
}

static char *changed_standard_input(struct ss_catalog *catalog, int64_t workload_id)
{
    bool changed = false;
    struct ss_query query =
        ss_query(catalog, "SELECT stamp, hash FROM inputs WHERE workload_id = ? AND kind = 'stdin'",
                 SS_INT(workload_id));
    while (ss_query_next(&query)) {
        char *stamp = stamp_of(STANDARD_INPUT);
        changed = !stamp ||
                  has_changed(STANDARD_INPUT, ss_query_text(&query, 0), ss_query_text(&query, 1));
        free(stamp);
    }
    return changed ? ss_strdup("its standard input has changed") : NULL;
}

/* Also adds each file's present path to `paths`. */
static char *changed_file(struct ss_catalog *catalog, int64_t workload_id, struct ss_strings *paths)
{
    char *reason = NULL;
    struct ss_query query =
        ss_query(catalog,
                 "SELECT i.name, c.folder || '/' || i.name, i.stamp, i.hash FROM inputs i "
                 "JOIN workloads w ON w.id = i.workload_id JOIN commands c ON c.id = w.command_id "
                 "WHERE w.id = ? AND i.kind = 'file'",
                 SS_INT(workload_id));
    while (!reason && ss_query_next(&query)) {
        const char *name = ss_query_text(&query, 0);
        const char *path = *name == '/' || ss_exists(name) ? name : ss_query_text(&query, 1);
        if (has_changed(path, ss_query_text(&query, 2), ss_query_text(&query, 3)))
            reason = ss_format("%s has changed", path);
        ss_strings_add(paths, path);
    }
    ss_query_end(&query);
    return reason;
}

static void list_changed_variables(struct ss_catalog *catalog, int64_t workload_id,
                                   struct ss_strings *names)
{
    struct ss_inputs now = {0};
    struct ss_query query =
        ss_query(catalog, "SELECT name FROM inputs WHERE workload_id = ? AND kind = 'variable'",
                 SS_INT(workload_id));
    bool was_program = false;
    while (ss_query_next(&query)) {
        was_program = true;
        if (!getenv(ss_query_text(&query, 0)))
            ss_strings_add(names, ss_query_text(&query, 0));
    }
    if (was_program)
        ss_inputs_add_environment(&now);
    for (size_t i = 0; i < now.count; i++)
        if (!ss_sql(catalog, "SELECT 1 FROM inputs WHERE workload_id = ? AND hash = ?",
                    SS_INT(workload_id), SS_TEXT(now.rows[i].hash.text)))
            ss_strings_add(names, now.rows[i].name);
    ss_inputs_clear(&now);
}

static bool is_name_byte(int byte)
{
    return isalnum(byte) || byte == '_';
}

/* A binary holds a variable's name as a C string; very short ones occur in any by chance. A script
 * has it after a sigil, a quote or a bracket. */
static bool names_variable(const uint8_t *data, size_t size, const char *name)
{
    size_t length = strlen(name);
    const uint8_t *end = data + size;
    bool binary = size >= SELFMAG && memcmp(data, ELFMAG, SELFMAG) == 0;
    if (binary && length < 3 && strcmp(name, "TZ") != 0)
        return false;
    for (const uint8_t *at = data; (at = memmem(at, (size_t)(end - at), name, length)); at++) {
        int before = at > data ? at[-1] : 0, after = at + length < end ? at[length] : 0;
        if (binary ? !is_name_byte(before) && !after
                   : before && strchr("$\"'{[(", before) && !is_name_byte(after))
            return true;
    }
    return false;
}

/* The first of `names` that the file spells out, or NULL. */
static const char *named_in_file(const char *path, const struct ss_strings *names)
{
    struct ss_error ignored;
    struct ss_input *input = NULL;
    const uint8_t *data;
    const char *found = NULL;
    size_t size;
    if (ss_input_open(path, &input, &ignored) == SS_OK && ss_input_plain_fd(input) >= 0 &&
        ss_input_peek(input, SS_MIN(ss_file_size(path), SEARCH_BYTES), &data, &size, &ignored) ==
            SS_OK)
        for (size_t i = 0; size && !found && i < names->count; i++)
            found = names_variable(data, size, names->items[i]) ? names->items[i] : NULL;
    ss_input_close(input);
    return found;
}

/* The kernel does not see which variables a program reads, but to read one it must name it: in its
 * command, its code, a library or a script. */
static char *changed_variable(struct ss_catalog *catalog, int64_t workload_id,
                              const struct ss_strings *paths)
{
    struct ss_strings names = {0};
    const char *found = NULL;
    char *origin =
        ss_sql_text(catalog, "SELECT origin FROM workloads WHERE id = ?", SS_INT(workload_id));
    list_changed_variables(catalog, workload_id, &names);
    for (size_t i = 0; origin && !found && i < names.count; i++)
        if (names_variable((const uint8_t *)origin, strlen(origin), names.items[i]))
            found = names.items[i];
    for (size_t i = 0; names.count && !found && i < paths->count; i++)
        found = named_in_file(paths->items[i], &names);
    char *reason = found ? ss_format("$%s has changed", found) : NULL;
    ss_strings_clear(&names);
    free(origin);
    return reason;
}

char *ss_inputs_change(struct ss_catalog *catalog, int64_t workload_id)
{
    if (ss_sql(catalog, "SELECT 1 FROM inputs WHERE workload_id = ? AND kind = 'pipe'",
               SS_INT(workload_id)))
        return ss_strdup("it read a pipe or a terminal, which may hold other data now");
    struct ss_strings paths = {0};
    char *reason = changed_standard_input(catalog, workload_id);
    if (!reason)
        reason = changed_file(catalog, workload_id, &paths);
    if (!reason)
        reason = changed_variable(catalog, workload_id, &paths);
    ss_strings_clear(&paths);
    return reason;
}

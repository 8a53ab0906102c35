#include "checkpoint/folder.h"

#include "base/files.h"
#include "base/map.h"
#include "base/options.h"
#include "checkpoint/checkpoint.h"
#include "stats/plan.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

static bool unit_of_name(const char *name, uint64_t *unit)
{
    size_t n_digits = strspn(name, "0123456789");
    *unit = strtoull(name, NULL, 10);
    return n_digits && (name[0] != '0' || n_digits == 1) &&
           strcmp(name + n_digits, SS_CHECKPOINT_SUFFIX) == 0;
}

void ss_shelf_add_file(struct ss_shelf *shelf, const char *path)
{
    SS_RESERVE(shelf->items, shelf->room, shelf->count + 1);
    struct ss_shelved *item = &shelf->items[shelf->count++];
    *item = (struct ss_shelved){.path = ss_strdup(path), .size_bytes = ss_file_size(path)};
    struct ss_error err;
    uint64_t unit;
    bool named = unit_of_name(ss_base_name(path), &unit);
    enum ss_status status = ss_checkpoint_read_manifest(path, &item->manifest, &err);
    if (status == SS_OK && named && unit != item->manifest.unit)
        status = ss_fail(&err, "%s: holds unit %" PRIu64 "; rename it or take it again", path,
                         item->manifest.unit);
    if (status != SS_OK) {
        item->manifest = (struct ss_manifest){.unit = named ? unit : UINT64_MAX};
        item->fault = ss_strdup(err.message);
    }
}

static int by_unit(const void *left, const void *right)
{
    const struct ss_shelved *a = left, *b = right;
    if (a->manifest.unit != b->manifest.unit)
        return a->manifest.unit < b->manifest.unit ? -1 : 1;
    return strcmp(a->path, b->path);
}

static void sort_from(struct ss_shelf *shelf, size_t first)
{
    if (shelf->count > first)
        qsort(shelf->items + first, shelf->count - first, sizeof *shelf->items, by_unit);
}

void ss_shelf_sort(struct ss_shelf *shelf)
{
    sort_from(shelf, 0);
}

enum ss_status ss_shelf_add(struct ss_shelf *shelf, const char *path, struct ss_error *err)
{
    if (!ss_exists(path))
        return ss_fail(err, "%s: no such file or folder", path);
    if (!ss_is_folder(path)) {
        ss_shelf_add_file(shelf, path);
        return SS_OK;
    }
    struct ss_strings names = {0};
    enum ss_status status = ss_list_folder(path, &names, err);
    size_t first = shelf->count;
    for (size_t i = 0; status == SS_OK && i < names.count; i++) {
        uint64_t unit;
        if (!unit_of_name(names.items[i], &unit))
            continue;
        char *file = ss_checkpoint_path(path, unit);
        ss_shelf_add_file(shelf, file);
        free(file);
    }
    sort_from(shelf, first);
    ss_strings_clear(&names);
    return status;
}

void ss_shelf_clear(struct ss_shelf *shelf)
{
    for (size_t i = 0; i < shelf->count; i++) {
        free(shelf->items[i].path);
        free(shelf->items[i].fault);
    }
    free(shelf->items);
    *shelf = (struct ss_shelf){0};
}

/* Commits and closes the table, then names each damaged checkpoint: the last in `err`. */
static enum ss_status conclude(const struct ss_shelf *shelf, struct ss_table *table,
                               struct ss_error *err)
{
    enum ss_status status = ss_table_commit(table, err);
    ss_table_close(table);
    for (size_t i = 0; i < shelf->count; i++) {
        if (!shelf->items[i].fault)
            continue;
        if (status != SS_OK)
            ss_note("%s", err->message);
        status = ss_fail(err, "%s", shelf->items[i].fault);
    }
    return status;
}

enum ss_status ss_shelf_list(const struct ss_shelf *shelf, bool json, struct ss_error *err)
{
    struct ss_table *table;
    SS_TRY(ss_table_open("-", json,
                         "unit start instructions lead_in bytes max_cache max_ways line_size "
                         "page_size cpus threads path",
                         &table, err));
    for (size_t i = 0; i < shelf->count; i++) {
        const struct ss_shelved *item = &shelf->items[i];
        if (item->fault)
            continue;
        const struct ss_manifest *manifest = &item->manifest;
        const struct ss_mtr_limits *limits = &manifest->limits.memory;
        const uint64_t counts[] = {manifest->unit,     manifest->unit * manifest->unit_insns,
                                   manifest->insns,    manifest->lead_in_insns,
                                   item->size_bytes,   limits->cache_bytes,
                                   limits->ways,       limits->line_bytes,
                                   limits->page_bytes, limits->cpus,
                                   manifest->threads};
        for (size_t n = 0; n < SS_LENGTH(counts); n++)
            ss_table_count(table, counts[n]);
        ss_table_text(table, item->path);
    }
    return conclude(shelf, table, err);
}

static void put_unit(struct ss_table *table, const struct ss_shelved *item)
{
    if (item->manifest.unit == UINT64_MAX)
        ss_table_text(table, NULL);
    else
        ss_table_count(table, item->manifest.unit);
}

enum ss_status ss_shelf_verify(struct ss_shelf *shelf, unsigned jobs, bool json,
                               struct ss_error *err)
{
#pragma omp parallel for schedule(dynamic) num_threads(ss_jobs_or_cores(jobs))
    for (size_t i = 0; i < shelf->count; i++) {
        struct ss_shelved *item = &shelf->items[i];
        struct ss_error fault;
        if (!item->fault && ss_checkpoint_verify(item->path, NULL, &fault) != SS_OK)
            item->fault = ss_strdup(fault.message);
    }
    struct ss_table *table;
    SS_TRY(ss_table_open("-", json, "unit status path", &table, err));
    for (size_t i = 0; i < shelf->count; i++) {
        put_unit(table, &shelf->items[i]);
        ss_table_text(table, shelf->items[i].fault ? "damaged" : "sound");
        ss_table_text(table, shelf->items[i].path);
    }
    return conclude(shelf, table, err);
}

static enum ss_status note_planned(const char *plan_path, const struct ss_shelf *shelf,
                                   struct ss_map *planned, struct ss_error *err)
{
    struct ss_plan plan = {0};
    enum ss_status status = ss_plan_read(&plan, plan_path, err);
    for (size_t i = 0; status == SS_OK && i < plan.count; i++)
        ss_map_put(planned, plan.units[i].unit);
    for (size_t i = 0; status == SS_OK && i < shelf->count; i++) {
        const struct ss_shelved *item = &shelf->items[i];
        if (!item->fault)
            status = ss_plan_check(&plan, item->manifest.unit_insns, item->manifest.workload_insns,
                                   item->path, err);
    }
    ss_plan_clear(&plan);
    return status;
}

enum ss_status ss_folder_gc(const struct ss_gc_options *options, struct ss_error *err)
{
    if (!ss_is_folder(options->folder))
        return ss_fail(err, "%s: not a folder", options->folder);
    enum ss_status status;
    struct ss_shelf shelf = {0};
    struct ss_map planned = {0};
    struct ss_table *table = NULL;
    SS_CHECK(ss_shelf_add(&shelf, options->folder, err));
    for (size_t i = 0; i < options->plan_paths->count; i++)
        SS_CHECK(note_planned(options->plan_paths->items[i], &shelf, &planned, err));

    SS_CHECK(ss_table_open("-", options->json, "unit bytes path", &table, err));
    for (size_t i = 0; i < shelf.count; i++) {
        const struct ss_shelved *item = &shelf.items[i];
        if (ss_map_get(&planned, item->manifest.unit))
            continue;
        if (item->fault) {
            /* It may be somebody's own file, or from a newer version. */
            ss_warn("kept %s", item->fault);
            continue;
        }
        if (!options->dry_run && unlink(item->path) != 0)
            SS_CHECK(ss_fail_errno(err, "%s: cannot remove", item->path));
        put_unit(table, item);
        ss_table_count(table, item->size_bytes);
        ss_table_text(table, item->path);
    }
    status = ss_table_commit(table, err);
done:
    ss_table_close(table);
    ss_map_clear(&planned);
    ss_shelf_clear(&shelf);
    return status;
}

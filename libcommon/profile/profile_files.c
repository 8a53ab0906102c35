#include "profile/profile_files.h"

#include "profile/line_set.h"

#define COLUMN(constant, column, needs) {column, needs},
static const struct {
    const char *name;
    unsigned needs;
} COLUMNS[] = {SS_FEATURES(COLUMN)};

enum ss_status ss_profile_files_open(struct ss_profile_files *files, const char *bbv_path,
                                     const char *features_path, unsigned content,
                                     struct ss_block_table *blocks, struct ss_error *err)
{
    *files = (struct ss_profile_files){.content = content, .blocks = blocks};
    if (bbv_path)
        SS_TRY(ss_output_open(bbv_path, SS_OUTPUT_COMPRESS, &files->bbv, err));
    if (!features_path)
        return SS_OK;
    SS_TRY(ss_table_open(features_path, false, "unit instructions", &files->features, err));
    for (size_t f = 0; f < SS_FEATURE_COUNT; f++)
        if (content & COLUMNS[f].needs)
            ss_table_column(files->features, COLUMNS[f].name);
    return SS_OK;
}

static void write_features(struct ss_profile_files *files, const struct ss_unit_profile *unit)
{
    uint64_t n_cold = 0;
    for (size_t i = 0; i < unit->n_new_lines; i++)
        n_cold += ss_line_set_add(&files->lines_seen, unit->new_lines[i]);
    ss_table_count(files->features, files->n_units);
    ss_table_count(files->features, unit->n_insns);
    for (size_t f = 0; f < SS_FEATURE_COUNT; f++)
        if (files->content & COLUMNS[f].needs)
            ss_table_count(files->features, f == SS_FEATURE_COLD ? n_cold : unit->features[f]);
}

enum ss_status ss_profile_files_add(struct ss_profile_files *files,
                                    const struct ss_unit_profile *unit, struct ss_error *err)
{
    if (!unit)
        return SS_OK;
    ss_block_table_add(files->blocks, unit, files->bbv);
    if (files->features)
        write_features(files, unit);
    files->n_units++;
    files->n_insns += unit->n_insns;
    return files->bbv ? ss_output_check(files->bbv, err) : SS_OK;
}

enum ss_status ss_profile_files_commit(struct ss_profile_files *files, struct ss_error *err)
{
    if (files->features)
        SS_TRY(ss_table_commit(files->features, err));
    return files->bbv ? ss_output_commit(files->bbv, err) : SS_OK;
}

void ss_profile_files_close(struct ss_profile_files *files)
{
    ss_output_close(files->bbv);
    ss_table_close(files->features);
    ss_map_clear(&files->lines_seen);
    *files = (struct ss_profile_files){0};
}

/* The BBV file and the features file of one series of units. */
#ifndef SS_PROFILE_PROFILE_FILES_H
#define SS_PROFILE_PROFILE_FILES_H

#include "profile/block_table.h"

/* All zeros is closed. */
struct ss_profile_files {
    struct ss_output *bbv;
    struct ss_table *features;
    unsigned content; /* enum ss_content: the features that need more are left out */
    struct ss_block_table *blocks;
    struct ss_map lines_seen;
    uint64_t n_units, n_insns;
};

/* Either path may be NULL. `blocks` stays the caller's. Close `files` either way. */
SS_MUST_USE enum ss_status ss_profile_files_open(struct ss_profile_files *files,
                                                 const char *bbv_path, const char *features_path,
                                                 unsigned content, struct ss_block_table *blocks,
                                                 struct ss_error *err);

/* Units come in order. NULL is none. */
SS_MUST_USE enum ss_status ss_profile_files_add(struct ss_profile_files *files,
                                                const struct ss_unit_profile *unit,
                                                struct ss_error *err);

SS_MUST_USE enum ss_status ss_profile_files_commit(struct ss_profile_files *files,
                                                   struct ss_error *err);

void ss_profile_files_close(struct ss_profile_files *files);

#endif

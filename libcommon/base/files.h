/* Paths and folders. Returned strings are the caller's to free. */
#ifndef SS_BASE_FILES_H
#define SS_BASE_FILES_H

#include "base/memory.h"

#include <stdbool.h>

/* A path under the folder that holds bin/, such as "bin/simcore" or "share/simsample/configs".
 * It is found from the running program, so the tree can be moved. */
char *ss_installed_path(const char *relative);

/* The last part of a path, which points into it; and a copy of that without its last suffix. */
const char *ss_base_name(const char *path);
char *ss_stem(const char *path);
char *ss_folder_of(const char *path);
char *ss_absolute_path(const char *path);

/* The file that running `name` would start, or NULL. */
char *ss_find_program(const char *name);

bool ss_has_suffix(const char *text, const char *suffix);
bool ss_exists(const char *path);
bool ss_is_folder(const char *path);
/* Whether both name one regular file. Either may be NULL, and "-" is no file. */
bool ss_is_same_file(const char *path, const char *other_path);
/* Whether a regular file's first bytes are `magic`. */
bool ss_file_starts_with(const char *path, const void *magic, size_t size);
/* 0 if there is no such file. */
uint64_t ss_file_size(const char *path);

/* Makes any missing parents too. */
SS_MUST_USE enum ss_status ss_make_folder(const char *path, struct ss_error *err);

/* A new private folder in `parent`, or in $TMPDIR if that is NULL. */
SS_MUST_USE enum ss_status ss_make_scratch(const char *parent, char **path, struct ss_error *err);

/* Adds the names in a folder, sorted, without "." and "..". */
SS_MUST_USE enum ss_status ss_list_folder(const char *path, struct ss_strings *names,
                                          struct ss_error *err);

/* Removes what it can of a file or folder, and follows no links. Takes NULL. */
void ss_remove_tree(const char *path);

/* Adds `word` so that a POSIX shell reads it back as one word. */
void ss_shell_quote(struct ss_buffer *text, const char *word);

/* A list that ends in NULL, as one line for a shell. */
char *ss_shell_line(char *const *words);

#endif

#include "base/files.h"

#include <dirent.h>
#include <errno.h>
#include <ftw.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

char *ss_installed_path(const char *relative)
{
    char program[PATH_MAX] = "";
    if (readlink("/proc/self/exe", program, sizeof program - 1) < 0)
        return ss_format("/usr/%s", relative);
    return ss_format("%s/%s", dirname(dirname(program)), relative);
}

const char *ss_base_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

char *ss_stem(const char *path)
{
    char *stem = ss_strdup(ss_base_name(path));
    char *dot = strrchr(stem, '.');
    if (dot && dot != stem)
        *dot = 0;
    return stem;
}

char *ss_folder_of(const char *path)
{
    char *copy = ss_strdup(path);
    char *folder = ss_strdup(dirname(copy));
    free(copy);
    return folder;
}

char *ss_absolute_path(const char *path)
{
    char here[PATH_MAX];
    if (*path == '/' || !getcwd(here, sizeof here))
        return ss_strdup(path);
    while (strncmp(path, "./", 2) == 0)
        path += 1 + strspn(path + 1, "/");
    return ss_format("%s/%s", strcmp(here, "/") == 0 ? "" : here, path);
}

static bool can_run(const char *path)
{
    return access(path, X_OK) == 0 && !ss_is_folder(path);
}

char *ss_find_program(const char *name)
{
    if (strchr(name, '/'))
        return can_run(name) ? ss_strdup(name) : NULL;
    const char *folders = getenv("PATH");
    for (const char *at = folders ? folders : "/usr/bin:/bin";; at++) {
        int length = (int)strcspn(at, ":");
        char *path = length ? ss_format("%.*s/%s", length, at, name) : ss_format("./%s", name);
        if (can_run(path))
            return path;
        free(path);
        at += length;
        if (!*at)
            return NULL;
    }
}

bool ss_has_suffix(const char *text, const char *suffix)
{
    size_t length = strlen(text), wanted = strlen(suffix);
    return length >= wanted && strcmp(text + length - wanted, suffix) == 0;
}

bool ss_exists(const char *path)
{
    return access(path, F_OK) == 0;
}

bool ss_is_folder(const char *path)
{
    struct stat info;
    return stat(path, &info) == 0 && S_ISDIR(info.st_mode);
}

bool ss_is_same_file(const char *path, const char *other_path)
{
    struct stat a, b;
    return path && other_path && strcmp(path, "-") != 0 && strcmp(other_path, "-") != 0 &&
           stat(path, &a) == 0 && stat(other_path, &b) == 0 && S_ISREG(a.st_mode) &&
           a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

bool ss_file_starts_with(const char *path, const void *magic, size_t size)
{
    FILE *file = ss_file_size(path) ? fopen(path, "rbe") : NULL;
    if (!file)
        return false;
    size_t same = 0;
    while (same < size && getc(file) == ((const unsigned char *)magic)[same])
        same++;
    fclose(file);
    return same == size;
}

uint64_t ss_file_size(const char *path)
{
    struct stat info;
    return stat(path, &info) == 0 ? (uint64_t)info.st_size : 0;
}

enum ss_status ss_make_folder(const char *path, struct ss_error *err)
{
    char *partial = ss_format("%s/", path);
    enum ss_status status = *path ? SS_OK : ss_fail(err, "a folder's name cannot be empty");
    for (char *slash = partial; status == SS_OK && (slash = strchr(slash + 1, '/'));) {
        *slash = 0;
        if (mkdir(partial, 0777) != 0) {
            int reason = errno;
            if (!ss_is_folder(partial)) {
                errno = reason;
                status = ss_fail_errno(err, "%s: cannot make the folder", partial);
            }
        }
        *slash = '/';
    }
    free(partial);
    return status;
}

enum ss_status ss_make_scratch(const char *parent, char **path, struct ss_error *err)
{
    if (!parent)
        parent = getenv("TMPDIR");
    if (!parent || !*parent)
        parent = P_tmpdir;
    *path = ss_format("%s/simsample-XXXXXX", parent);
    if (mkdtemp(*path))
        return SS_OK;
    enum ss_status status = ss_fail_errno(err, "%s: cannot make a temporary folder", parent);
    free(*path);
    *path = NULL;
    return status;
}

enum ss_status ss_list_folder(const char *path, struct ss_strings *names, struct ss_error *err)
{
    struct dirent **entries;
    int count = scandir(path, &entries, NULL, alphasort);
    if (count < 0)
        return ss_fail_errno(err, "%s: cannot list the folder", path);
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        if (strcmp(name, ".") != 0 && strcmp(name, "..") != 0)
            ss_strings_add(names, name);
        free(entries[i]);
    }
    free(entries);
    return SS_OK;
}

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *walk)
{
    (void)info, (void)type, (void)walk;
    remove(path);
    return 0;
}

void ss_remove_tree(const char *path)
{
    if (path)
        nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

void ss_shell_quote(struct ss_buffer *text, const char *word)
{
    static const char plain[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789%+,-./:=@_";
    if (*word && *word != '=' && !word[strspn(word, plain)]) {
        ss_buffer_printf(text, "%s", word);
        return;
    }
    ss_buffer_add(text, "'", 1);
    for (; *word; word++)
        ss_buffer_add(text, *word == '\'' ? "'\\''" : word, *word == '\'' ? 4 : 1);
    ss_buffer_add(text, "'", 1);
}

char *ss_shell_line(char *const *words)
{
    struct ss_buffer line = {0};
    ss_buffer_add(&line, "", 0);
    for (size_t i = 0; words[i]; i++) {
        ss_buffer_add(&line, " ", i > 0);
        ss_shell_quote(&line, words[i]);
    }
    return (char *)line.data;
}

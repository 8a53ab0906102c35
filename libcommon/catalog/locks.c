#include "catalog/locks.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

static struct flock one_byte(short type, off_t offset)
{
    return (struct flock){.l_type = type, .l_whence = SEEK_SET, .l_start = offset, .l_len = 1};
}

/* Far above any command's id. */
static off_t offset_of(struct ss_hash key)
{
    key.text[14] = 0;
    return (off_t)(1ULL << 60 | strtoull(key.text, NULL, 16));
}

enum ss_status ss_locks_open(struct ss_catalog *catalog, bool for_writing, struct ss_error *err)
{
    char *path = ss_format("%s/locks", catalog->store);
    enum ss_status status = SS_OK;
    catalog->lock_fd = open(path, O_CLOEXEC | (for_writing ? O_RDWR | O_CREAT : O_RDONLY), 0666);
    if (catalog->lock_fd < 0 && for_writing)
        status = ss_fail_errno(err, "%s: cannot write", path);
    free(path);
    return status;
}

enum ss_status ss_lock(struct ss_catalog *catalog, struct ss_hash key, const char *what,
                       struct ss_error *err)
{
    struct flock lock = one_byte(F_WRLCK, offset_of(key));
    if (fcntl(catalog->lock_fd, F_SETLK, &lock) == 0)
        return SS_OK;
    if (errno == EAGAIN || errno == EACCES) {
        if (what)
            ss_note("waiting for another command that is working on %s", what);
        if (fcntl(catalog->lock_fd, F_SETLKW, &lock) == 0)
            return SS_OK;
    }
    return ss_fail_errno(err, "%s/locks: cannot lock", catalog->store);
}

void ss_unlock(struct ss_catalog *catalog, struct ss_hash key)
{
    struct flock lock = one_byte(F_UNLCK, offset_of(key));
    fcntl(catalog->lock_fd, F_SETLK, &lock);
}

void ss_lock_command(struct ss_catalog *catalog)
{
    struct flock lock = one_byte(F_WRLCK, catalog->command_id);
    fcntl(catalog->lock_fd, F_SETLK, &lock);
}

bool ss_command_is_running(const struct ss_catalog *catalog, int64_t command_id)
{
    struct flock lock = one_byte(F_WRLCK, command_id);
    return command_id == catalog->command_id ||
           (fcntl(catalog->lock_fd, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK);
}

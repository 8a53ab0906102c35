#include "base/input.h"

#include <archive.h>
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

enum { BLOCK_BYTES = 1 << 17, MAGIC_BYTES = 10 };

struct ss_input {
    char *name;
    int fd;                          /* -1 for memory */
    uint64_t file_bytes, bytes_read; /* file_bytes is 0 unless it is a regular file */
    bool regular, drained;

    const uint8_t *data; /* not yet taken */
    size_t size;
    uint8_t *storage;
    size_t room;

    /* libarchive does not check gzip's CRC, so zlib reads that format. */
    struct archive *archive;
    z_stream *gzip;
    bool between_members;
    uint8_t *packed;
    size_t packed_size; /* bytes read while sniffing, and not yet unpacked */
};

static ssize_t read_file(struct ss_input *input, void *data, size_t size)
{
    ssize_t got = TEMP_FAILURE_RETRY(read(input->fd, data, size));
    if (got > 0)
        input->bytes_read += (uint64_t)got;
    return got;
}

static la_ssize_t read_packed(struct archive *archive, void *context, const void **data)
{
    struct ss_input *input = context;
    ssize_t got = input->packed_size ? (ssize_t)input->packed_size
                                     : read_file(input, input->packed, BLOCK_BYTES);
    if (got < 0 && archive)
        archive_set_error(archive, errno, "%s", strerror(errno));
    input->packed_size = 0;
    *data = input->packed;
    return got;
}

static enum ss_status damaged(const struct ss_input *input, const char *reason,
                              struct ss_error *err)
{
    return ss_fail(err, "%s: the compressed data is damaged or cut short (%s); copy the file again",
                   input->name, reason ? reason : "it ends too soon");
}

static enum ss_status read_gzip(struct ss_input *input, uint8_t *data, size_t size, ssize_t *got,
                                struct ss_error *err)
{
    z_stream *z = input->gzip;
    z->next_out = data;
    z->avail_out = (uInt)SS_MIN(size, (size_t)1 << 30);
    while (z->next_out == data) {
        if (!z->avail_in) {
            const void *packed;
            ssize_t more = read_packed(NULL, input, &packed);
            if (more < 0)
                return ss_fail_errno(err, "%s: cannot read", input->name);
            if (!more && input->between_members)
                break;
            z->next_in = input->packed;
            z->avail_in = (uInt)more;
        }
        int result = inflate(z, Z_NO_FLUSH);
        input->between_members = result == Z_STREAM_END;
        if (input->between_members)
            inflateReset(z);
        else if (result != Z_OK)
            return damaged(input, z->msg, err);
    }
    *got = z->next_out - data;
    return SS_OK;
}

static enum ss_status read_some(struct ss_input *input, uint8_t *data, size_t size, size_t *got,
                                struct ss_error *err)
{
    ssize_t count = 0;
    if (input->gzip) {
        SS_TRY(read_gzip(input, data, size, &count, err));
    } else if (input->archive) {
        if ((count = archive_read_data(input->archive, data, size)) < 0)
            return damaged(input, archive_error_string(input->archive), err);
    } else if ((count = read_file(input, data, size)) < 0) {
        return ss_fail_errno(err, "%s: cannot read", input->name);
    }
    input->drained = count == 0;
    *got = (size_t)count;
    return SS_OK;
}

static enum ss_status start_unpacking(struct ss_input *input, struct ss_error *err)
{
    const uint8_t *head;
    size_t size;
    SS_TRY(ss_input_peek(input, MAGIC_BYTES, &head, &size, err));
    if (size < MAGIC_BYTES)
        return SS_OK;

    bool gzip = memcmp(head, "\x1f\x8b\x08", 3) == 0 && head[3] < 0x20;
    int filter = ARCHIVE_FILTER_NONE;
    if (memcmp(head, "\xfd\x37zXZ", 6) == 0)
        filter = ARCHIVE_FILTER_XZ;
    else if (memcmp(head, "BZh", 3) == 0 &&
             (memcmp(head + 4, "1AY&SY", 6) == 0 || memcmp(head + 4, "\x17rE8P\x90", 6) == 0))
        filter = ARCHIVE_FILTER_BZIP2;
    else if (memcmp(head, "\x28\xb5\x2f\xfd", 4) == 0 ||
             memcmp(head, "\x50\x2a\x4d\x18\x04\0\0", 8) == 0)
        filter = ARCHIVE_FILTER_ZSTD;
    else if (!gzip)
        return SS_OK;

    input->packed = memcpy(ss_alloc(SS_MAX(size, (size_t)BLOCK_BYTES), 1), head, size);
    input->packed_size = size;
    input->size = 0;
    if (gzip) {
        input->gzip = SS_NEW(z_stream, 1);
        return inflateInit2(input->gzip, 16 + MAX_WBITS) == Z_OK
                   ? SS_OK
                   : ss_fail(err, "%s: out of memory", input->name);
    }
    struct archive *archive = input->archive = archive_read_new();
    struct archive_entry *entry;
    archive_read_support_filter_by_code(archive, filter);
    archive_read_support_format_raw(archive);
    archive_read_support_format_empty(archive);
    int result = archive_read_open(archive, input, NULL, read_packed, NULL);
    if (result == ARCHIVE_OK)
        result = archive_read_next_header(archive, &entry);
    input->drained = result == ARCHIVE_EOF;
    return result >= ARCHIVE_OK ? SS_OK : damaged(input, archive_error_string(archive), err);
}

enum ss_status ss_input_open(const char *path, struct ss_input **input, struct ss_error *err)
{
    bool standard = strcmp(path, "-") == 0;
    *input = NULL;
    int fd = standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3) : open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return ss_fail_errno(err, "%s: cannot open", path);

    struct ss_input *opened = SS_NEW(struct ss_input, 1);
    opened->name = ss_strdup(standard ? "standard input" : path);
    opened->fd = fd;
    struct stat info;
    if (fstat(fd, &info) == 0 && S_ISREG(info.st_mode) && lseek(fd, 0, SEEK_CUR) == 0) {
        opened->regular = true;
        opened->file_bytes = (uint64_t)info.st_size;
    }
    enum ss_status status = start_unpacking(opened, err);
    if (status == SS_OK)
        *input = opened;
    else
        ss_input_close(opened);
    return status;
}

struct ss_input *ss_input_from_memory(const char *name, const void *data, size_t size)
{
    struct ss_input *input = SS_NEW(struct ss_input, 1);
    input->name = ss_strdup(name);
    input->fd = -1;
    input->data = data ? data : "";
    input->size = size;
    input->drained = true;
    return input;
}

struct ss_input *ss_input_from_buffer(const char *name, struct ss_buffer *buffer)
{
    struct ss_input *input = ss_input_from_memory(name, buffer->data, buffer->size);
    input->storage = buffer->data;
    *buffer = (struct ss_buffer){0};
    return input;
}

enum ss_status ss_input_peek(struct ss_input *input, size_t want, const uint8_t **data,
                             size_t *size, struct ss_error *err)
{
    if (input->size < want && !input->drained) {
        if (input->size)
            memmove(input->storage, input->data, input->size);
        /* Room follows what has arrived, so a size from a damaged header costs nothing. */
        do {
            SS_RESERVE(input->storage, input->room, input->size + BLOCK_BYTES / 2);
            input->data = input->storage;
            size_t got = 0, free_bytes = input->room - input->size;
            size_t ask = SS_MIN(free_bytes, SS_MAX(want - input->size, (size_t)BLOCK_BYTES));
            SS_TRY(read_some(input, input->storage + input->size, ask, &got, err));
            input->size += got;
        } while (input->size < want && !input->drained);
    }
    *data = input->data;
    *size = input->size;
    return SS_OK;
}

void ss_input_consume(struct ss_input *input, size_t size)
{
    input->data += size;
    input->size -= size;
}

enum ss_status ss_input_read(struct ss_input *input, void *data, size_t size, size_t *got,
                             struct ss_error *err)
{
    for (*got = 0; *got < size;) {
        uint8_t *to = (uint8_t *)data + *got;
        size_t count;
        if (!input->size && !input->drained && size - *got >= BLOCK_BYTES / 2) {
            SS_TRY(read_some(input, to, size - *got, &count, err));
        } else {
            const uint8_t *held;
            SS_TRY(ss_input_peek(input, 1, &held, &count, err));
            count = SS_MIN(count, size - *got);
            if (!count)
                break;
            memcpy(to, held, count);
            ss_input_consume(input, count);
        }
        *got += count;
    }
    return SS_OK;
}

const char *ss_input_name(const struct ss_input *input)
{
    return input->name;
}

int ss_input_plain_fd(const struct ss_input *input)
{
    return input->regular && !input->packed ? input->fd : -1;
}

double ss_input_fraction(const struct ss_input *input)
{
    return input->file_bytes ? (double)input->bytes_read / (double)input->file_bytes : -1;
}

void ss_input_close(struct ss_input *input)
{
    if (!input)
        return;
    if (input->archive)
        archive_read_free(input->archive);
    if (input->gzip)
        inflateEnd(input->gzip);
    if (input->fd >= 0)
        close(input->fd);
    free(input->gzip);
    free(input->packed);
    free(input->storage);
    free(input->name);
    free(input);
}

enum ss_status ss_input_slurp(const char *path, size_t limit_bytes, struct ss_buffer *buffer,
                              struct ss_error *err)
{
    struct ss_input *input;
    SS_TRY(ss_input_open(path, &input, err));
    enum ss_status status;
    size_t total = 0, size;
    do {
        const uint8_t *data;
        SS_CHECK(ss_input_peek(input, 1, &data, &size, err));
        if ((total += size) > limit_bytes)
            SS_CHECK(ss_fail(err, "%s: larger than %zu bytes; is it the right file?", input->name,
                             limit_bytes));
        ss_buffer_add(buffer, data, size);
        ss_input_consume(input, size);
    } while (size);
done:
    ss_input_close(input);
    return status;
}

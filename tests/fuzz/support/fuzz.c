#include "fuzz.h"

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

const char *file_of(const uint8_t *data, size_t size)
{
    static char path[64];
    static int fd = -1;
    if (fd < 0) {
        fd = memfd_create("input", MFD_CLOEXEC);
        snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    }
    REQUIRE(pwrite(fd, data, size, 0) == (ssize_t)size && ftruncate(fd, (off_t)size) == 0);
    return path;
}

bool convert_bytes(const uint8_t *data, size_t size, const char *from,
                   struct ss_convert_options options, struct ss_buffer *to)
{
    struct ss_trace_options reading = {.format = from, .jobs = 1, .verbatim = true};
    struct ss_stream *stream;
    struct ss_error err;
    if (ss_trace_open(ss_input_from_memory("input", data, size), &reading, &stream, &err) != SS_OK)
        return false;
    struct ss_output *output = ss_output_to_memory(to);
    options.jobs = 1;
    bool done = ss_convert(stream, &options, output, &err) == SS_OK &&
                ss_output_commit(output, &err) == SS_OK;
    ss_output_close(output);
    ss_stream_close(stream);
    return done;
}

bool same_bytes(const struct ss_buffer *buffer, const void *data, size_t size)
{
    return buffer->size == size && (size == 0 || memcmp(buffer->data, data, size) == 0);
}

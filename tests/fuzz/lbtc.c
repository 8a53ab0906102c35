/* The lbtc decoder, and every writer of what it yields. Checksums would stop nearly every mutation
 * at the door, so they are mostly made right. That frees the header's to hold the choices. */
#include "support/fuzz.h"

#include "codec/lbtc_file.h"
#include "codec/trace_writer.h"

#include <string.h>

enum { MAX_INSNS = 1 << 16, WRITTEN_INSNS = 200 };
enum { MODE_BYTE = 16, SKIP_BYTE, FORMAT_BYTE };

static void seal(const uint8_t *data, size_t size, struct ss_buffer *sealed)
{
    struct ss_lbtc_header header;
    struct ss_frame frame;
    struct ss_error err;
    memcpy(&header, data, sizeof header);
    header = ss_lbtc_header_of(&(struct ss_lbtc_options){.content = header.content & SS_HAS_ALL,
                                                         .level = header.level & 1,
                                                         .origin = header.origin});
    struct ss_output *output = ss_output_to_memory(sealed);
    ss_output_write(output, &header, sizeof header);
    for (size_t at = sizeof header; size - at >= sizeof frame;) {
        memcpy(&frame, data + at, sizeof frame);
        frame.payload_bytes = (uint32_t)SS_MIN(frame.payload_bytes, size - at - sizeof frame);
        at = ss_frame_write(output, at, frame, data + at + sizeof frame);
    }
    REQUIRE(ss_output_commit(output, &err) == SS_OK);
    ss_output_close(output);
}

static void write_as(enum ss_trace_format format, unsigned content, const struct ss_batch *batch)
{
    struct ss_buffer written = {0};
    struct ss_error err;
    struct ss_output *output = ss_output_to_memory(&written);
    struct ss_trace_writer *writer = ss_trace_writer_new(
        output, format, &(struct ss_lbtc_options){.content = content, .jobs = 1});
    REQUIRE(ss_trace_writer_add(writer, batch, &err) == SS_OK);
    ss_trace_writer_free(writer);
    ss_output_close(output);
    ss_buffer_clear(&written);
}

/* A plain file, so that the trailer and the index are used. */
static void read_file(const uint8_t *data, size_t size, uint64_t skip_insns,
                      enum ss_trace_format format)
{
    struct ss_input *input;
    struct ss_stream *stream;
    struct ss_batch batch;
    struct ss_error err;
    struct ss_trace_options options = {.jobs = 1, .verbatim = true};
    if (ss_input_open(file_of(data, size), &input, &err) != SS_OK ||
        ss_lbtc_open(input, &options, &stream, &err) != SS_OK)
        return;
    enum ss_status status = ss_stream_skip_to(stream, skip_insns, &err);
    if (status == SS_OK && (status = ss_stream_next(stream, WRITTEN_INSNS, &batch, &err)) == SS_OK)
        write_as(format, stream->content, &batch);
    while (status == SS_OK && stream->position < MAX_INSNS)
        status = ss_stream_next(stream, UINT64_MAX, &batch, &err);
    ss_stream_close(stream);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < sizeof(struct ss_lbtc_header) || data[MODE_BYTE] % 16 == 0) {
        read_file(data, size, 0, SS_TRACE_TEXT);
        return 0;
    }
    struct ss_buffer sealed = {0};
    seal(data, size, &sealed);
    read_file(sealed.data, sealed.size, data[MODE_BYTE] % 2 ? data[SKIP_BYTE] * 64U : 0,
              data[FORMAT_BYTE] % SS_TRACE_COUNT);
    ss_buffer_clear(&sealed);
    return 0;
}

#include "codec/lbtc_info.h"

#include "codec/lbtc_file.h"
#include "codec/text.h"

struct totals {
    uint64_t n_chunks, n_static_insns, n_branches;
    uint64_t code_bytes, section_bytes[SS_SECTION_COUNT];
};

static enum ss_status add_up(struct ss_lbtc_file *file, struct totals *totals, struct ss_error *err)
{
    for (;;) {
        struct ss_stored_chunk chunk;
        enum ss_status status = ss_lbtc_file_read(file, &chunk, err);
        ss_buffer_clear(&chunk.frames);
        if (status != SS_OK)
            return ss_end_is_ok(status);
        totals->n_chunks++;
        totals->n_static_insns += chunk.head.n_static_insns;
        totals->n_branches += chunk.head.n_branches;
        totals->code_bytes += chunk.code_bytes;
        for (int i = 0; i < SS_SECTION_COUNT; i++)
            totals->section_bytes[i] += chunk.section_bytes[i];
    }
}

static void put_ratio(struct ss_table *table, uint64_t amount, uint64_t count)
{
    if (count)
        ss_table_real(table, (double)amount / (double)count);
    else
        ss_table_text(table, NULL);
}

static void put_row(struct ss_table *table, const struct ss_lbtc_file *file,
                    const struct totals *totals)
{
    uint64_t n_insns = file->position, frame_bytes = file->offset - totals->code_bytes;
    ss_table_text(table, ss_input_name(file->input));
    ss_table_count(table, n_insns);
    ss_table_count(table, file->offset);
    put_ratio(table, 8 * file->offset, n_insns);
    put_ratio(table, 8 * totals->code_bytes, n_insns);
    for (int i = 0; i < SS_SECTION_COUNT; i++) {
        put_ratio(table, 8 * totals->section_bytes[i], n_insns);
        frame_bytes -= totals->section_bytes[i];
    }
    put_ratio(table, 8 * frame_bytes, n_insns);
    put_ratio(table, n_insns - totals->n_static_insns, n_insns);
    ss_table_count(table, totals->n_branches);
    uint64_t data_bytes =
        totals->section_bytes[SS_SECTION_ADDRESSES] + totals->section_bytes[SS_SECTION_EVENTS];
    put_ratio(table, 8 * (file->offset - data_bytes), totals->n_branches);
    ss_table_count(table, totals->n_chunks);

    const struct ss_lbtc_header *header = &file->header;
    struct ss_buffer content = {0};
    ss_content_words(header->content, &content);
    ss_table_text(table, header->level == SS_LBTC_BEST ? "best" : "default");
    ss_table_text(table, header->origin == SS_TRACE_LBTC   ? "program"
                         : header->origin < SS_TRACE_COUNT ? ss_trace_format_name(header->origin)
                                                           : "other");
    ss_table_text(table, ss_buffer_text(&content));
    ss_buffer_clear(&content);
}

enum ss_status ss_lbtc_info(const char *path, struct ss_table *table, struct ss_error *err)
{
    struct ss_input *input;
    struct ss_lbtc_file file;
    struct totals totals = {0};
    enum ss_status status;
    SS_TRY(ss_input_open(path, &input, err));
    SS_CHECK(ss_lbtc_file_open(&file, input, err));
    SS_CHECK(add_up(&file, &totals, err));
    put_row(table, &file, &totals);
done:
    ss_input_close(input);
    return status;
}

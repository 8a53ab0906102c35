#include "codec/line_reader.h"

#include "codec/trace.h"

#include <inttypes.h>
#include <string.h>

enum {
    BLOCK_INSNS = 256,
    BLOCK_ACCESSES = 1024,
    BLOCK_ROOM = BLOCK_ACCESSES + UINT8_MAX,
    BATCH_SIZE = 2048 /* in blocks, addresses or events, whichever comes first */
};

struct ss_line_reader {
    struct ss_stream stream;
    struct ss_lines lines;
    ss_line_parser *parse;
    bool verbatim;
    uint64_t position; /* of the open block */
    uint32_t thread;

    /* The open block. */
    struct ss_insn insns[BLOCK_INSNS];
    struct ss_access accesses[BLOCK_ROOM];
    uint64_t own_addresses[BLOCK_ROOM];
    uint32_t n_insns, n_accesses;
    bool taken;

    /* A line closes at most two blocks. */
    struct ss_batch batch;
    uint32_t blocks[BATCH_SIZE + 2];
    uint64_t addresses[BATCH_SIZE + 2 * BLOCK_ROOM];
    struct ss_event events[BATCH_SIZE];
};

static void close_block(struct ss_line_reader *reader)
{
    struct ss_batch *batch = &reader->batch;
    if (!reader->n_insns)
        return;
    reader->blocks[batch->n_blocks++] = ss_code_intern(
        &reader->stream.code, reader->insns, reader->n_insns, reader->accesses, reader->taken);
    memcpy(reader->addresses + batch->n_addresses, reader->own_addresses,
           reader->n_accesses * sizeof *reader->addresses);
    batch->n_addresses += batch->addresses ? reader->n_accesses : 0;
    batch->n_insns += reader->n_insns;
    reader->position += reader->n_insns;
    reader->n_insns = reader->n_accesses = 0;
}

static bool falls_through(const struct ss_insn *insn, uint64_t next_pc)
{
    uint64_t distance = next_pc - insn->pc;
    return !insn->branch && (insn->length_bytes ? distance == insn->length_bytes
                                                : distance >= 1 && distance <= SS_MAX_INSN_BYTES);
}

void ss_line_add_insn(struct ss_line_reader *reader, const struct ss_insn *insn, bool taken)
{
    if (reader->n_insns &&
        (reader->n_insns == BLOCK_INSNS || reader->taken || reader->n_accesses >= BLOCK_ACCESSES ||
         !falls_through(&reader->insns[reader->n_insns - 1], insn->pc)))
        close_block(reader);
    reader->insns[reader->n_insns++] = *insn;
    reader->taken = taken;
}

struct ss_insn *ss_line_last_insn(struct ss_line_reader *reader, const struct ss_access **accesses,
                                  const uint64_t **addresses)
{
    if (!reader->n_insns)
        return NULL;
    struct ss_insn *insn = &reader->insns[reader->n_insns - 1];
    *accesses = reader->accesses + reader->n_accesses - insn->n_accesses;
    *addresses = reader->own_addresses + reader->n_accesses - insn->n_accesses;
    return insn;
}

void ss_line_add_access(struct ss_line_reader *reader, struct ss_access access, uint64_t address)
{
    reader->insns[reader->n_insns - 1].n_accesses++;
    reader->accesses[reader->n_accesses] = access;
    reader->own_addresses[reader->n_accesses++] = address;
}

void ss_line_add_event(struct ss_line_reader *reader, uint32_t kind, uint64_t value)
{
    if (kind >= SS_EVENT_COUNT && !reader->verbatim)
        return;
    close_block(reader);
    reader->events[reader->batch.n_events++] = (struct ss_event){reader->position, value, kind};
    if (kind == SS_EVENT_THREAD_SWITCH)
        reader->thread = (uint32_t)value;
}

void ss_line_set_thread(struct ss_line_reader *reader, uint32_t thread)
{
    if (thread == reader->thread)
        return;
    if (reader->position || reader->n_insns)
        ss_line_add_event(reader, SS_EVENT_THREAD_SWITCH, thread);
    else
        reader->stream.thread = reader->thread = thread;
}

static enum ss_status next_batch(struct ss_stream *stream, struct ss_batch *batch,
                                 struct ss_error *err)
{
    struct ss_line_reader *reader = (struct ss_line_reader *)stream;
    struct ss_batch *own = &reader->batch;
    struct ss_lines *lines = &reader->lines;
    if (reader->verbatim)
        ss_trace_trim_code(&stream->code);
    *own = (struct ss_batch){.blocks = reader->blocks,
                             .addresses =
                                 stream->content & SS_HAS_ADDRESSES ? reader->addresses : NULL,
                             .events = reader->events};
    while (SS_MAX(own->n_blocks, SS_MAX(own->n_addresses, own->n_events)) < BATCH_SIZE) {
        enum ss_status status = ss_lines_next(lines, err);
        SS_TRY(ss_end_is_ok(status));
        if (status == SS_END) {
            close_block(reader);
            break;
        }
        lines->text = ss_trim(lines->text);
        if (!*lines->text)
            continue;
        SS_TRY(reader->parse(reader, lines, err));
        if (lines->unterminated)
            ss_warn("%s:%" PRIu64 ": the last line has no ending, so the trace may be cut short",
                    lines->name, lines->number);
    }
    *batch = *own;
    return own->n_blocks || own->n_events ? SS_OK : SS_END;
}

static void close_reader(struct ss_stream *stream)
{
    ss_lines_close(&((struct ss_line_reader *)stream)->lines);
    free(stream);
}

struct ss_stream *ss_line_reader_open(struct ss_lines *lines, unsigned content, bool verbatim,
                                      ss_line_parser *parse)
{
    static const struct ss_stream_ops ops = {.next = next_batch, .close = close_reader};
    struct ss_line_reader *reader = SS_NEW(struct ss_line_reader, 1);
    reader->stream = (struct ss_stream){
        .ops = &ops, .name = lines->name, .content = content, .length_insns = SS_UNKNOWN_LENGTH};
    reader->lines = *lines;
    reader->parse = parse;
    reader->verbatim = verbatim;
    return &reader->stream;
}

char *ss_next_word(char **text, const char *separators)
{
    return strtok_r(*text, separators, text);
}

bool ss_parse_hex(const char *word, uint64_t *value)
{
    if (!word)
        return false;
    if (word[0] == '0' && (word[1] | 0x20) == 'x')
        word += 2;
    const char *digit = word;
    for (*value = 0; *digit && !(*value >> 60); digit++) {
        unsigned decimal = (unsigned)*digit - '0', letter = ((unsigned)*digit | 0x20) - 'a';
        if (decimal >= 10 && letter >= 6)
            return false;
        *value = *value << 4 | (decimal < 10 ? decimal : letter + 10);
    }
    return digit > word && !*digit;
}

bool ss_parse_decimal(const char *word, uint64_t most, uint64_t *value)
{
    if (!word || !*word)
        return false;
    for (*value = 0; *word >= '0' && *word <= '9'; word++)
        if (__builtin_mul_overflow(*value, 10, value) ||
            __builtin_add_overflow(*value, *word - '0', value))
            return false;
    return !*word && *value <= most;
}

/* The installed reader library. Its types are its own, so that the stream's can change. */
#include "codec/library.h"

#include "codec/champsim_record.h"
#include "codec/verbatim.h"

#include <string.h>

_Static_assert((int)LBTC_SERIAL + 1 == SS_CLASS_COUNT &&
                   (int)LBTC_OTHER_BRANCH + 1 == SS_BRANCH_COUNT &&
                   (int)LBTC_HAS_THREADS == SS_HAS_EVENTS,
               "the two sets of numbers are the same");

struct lbtc_reader {
    struct ss_stream *stream;
    enum ss_status status;
    struct ss_error error;

    struct ss_batch rest; /* what is not yet yielded of the stream's batch */
    uint32_t n_yielded;   /* instructions of its first block */
    const struct ss_access *next_access;

    /* What lbtc_next last gave, and where that came from. */
    struct lbtc_insn insn;
    struct lbtc_access accesses[UINT8_MAX];
    const struct ss_insn *source;
    const uint64_t *addresses;
};

struct lbtc_reader *lbtc_open(const char *path, unsigned jobs)
{
    struct lbtc_reader *reader = SS_NEW(struct lbtc_reader, 1);
    struct ss_input *input;
    reader->status = ss_input_open(path, &input, &reader->error);
    if (reader->status == SS_OK)
        reader->status = ss_trace_open(input, &(struct ss_trace_options){.jobs = jobs},
                                       &reader->stream, &reader->error);
    return reader;
}

static void follow_threads(struct ss_batch *rest)
{
    for (; rest->n_events && rest->events->position <= rest->position;
         rest->events++, rest->n_events--)
        if (rest->events->kind == SS_EVENT_THREAD_SWITCH)
            rest->thread = (uint32_t)rest->events->value;
}

/* An access at address 0 was masked off. */
static uint8_t take_accesses(struct lbtc_reader *reader, unsigned count)
{
    const struct ss_access *accesses = reader->next_access;
    const uint64_t *addresses = reader->addresses = reader->rest.addresses;
    uint8_t n_kept = 0;
    reader->next_access += count;
    if (!addresses)
        return 0;
    reader->rest.addresses += count;
    for (unsigned i = 0; i < count; i++)
        if (addresses[i])
            reader->accesses[n_kept++] =
                (struct lbtc_access){addresses[i], accesses[i].size_bytes, accesses[i].is_store};
    return n_kept;
}

const struct lbtc_insn *lbtc_next(struct lbtc_reader *reader)
{
    struct ss_batch *rest = &reader->rest;
    reader->source = NULL;
    while (reader->status == SS_OK && !rest->n_blocks)
        reader->status = ss_stream_next(reader->stream, UINT64_MAX, rest, &reader->error);
    if (reader->status != SS_OK)
        return NULL;

    const struct ss_block *block = &rest->code->blocks[*rest->blocks];
    if (reader->n_yielded == 0)
        reader->next_access = rest->code->accesses + block->first_access;
    const struct ss_insn *source = &rest->code->insns[block->first_insn + reader->n_yielded++];
    bool is_last = reader->n_yielded == block->n_insns;
    if (is_last) {
        reader->n_yielded = 0;
        rest->blocks++;
        rest->n_blocks--;
    }
    follow_threads(rest);
    reader->source = source;
    reader->insn = (struct lbtc_insn){.position = rest->position++,
                                      .pc = source->pc,
                                      .bytes = source->has_bytes == SS_BYTES_MACHINE_CODE &&
                                                       source->length_bytes <= SS_MAX_INSN_BYTES
                                                   ? source->bytes
                                                   : NULL,
                                      .accesses = reader->accesses,
                                      .thread = rest->thread,
                                      .n_accesses = take_accesses(reader, source->n_accesses),
                                      .length_bytes = source->length_bytes,
                                      .op_class = source->op_class,
                                      .branch = source->branch,
                                      .taken = is_last && block->taken};
    memcpy(reader->insn.sources, source->sources, sizeof reader->insn.sources);
    memcpy(reader->insn.destinations, source->destinations, sizeof reader->insn.destinations);
    return &reader->insn;
}

bool lbtc_skip(struct lbtc_reader *reader, uint64_t n_insns)
{
    for (; n_insns && reader->rest.n_blocks && reader->status == SS_OK; n_insns--)
        lbtc_next(reader);
    reader->source = NULL;
    if (reader->status == SS_OK && n_insns) {
        uint64_t position = reader->stream->position;
        reader->status = ss_stream_skip_to(
            reader->stream, position + SS_MIN(n_insns, UINT64_MAX - position), &reader->error);
    }
    return reader->status == SS_OK;
}

bool lbtc_champsim_record(const struct lbtc_reader *reader, void *record)
{
    const struct ss_insn *source = reader->source;
    if (source)
        ss_champsim_fill(source, reader->next_access - source->n_accesses, reader->addresses,
                         reader->insn.taken, record);
    return source != NULL;
}

unsigned lbtc_content(const struct lbtc_reader *reader)
{
    return reader->stream ? reader->stream->content : 0;
}

uint64_t lbtc_length(const struct lbtc_reader *reader)
{
    return reader->stream ? reader->stream->length_insns : SS_UNKNOWN_LENGTH;
}

const char *lbtc_error(const struct lbtc_reader *reader)
{
    return reader->status == SS_OK || reader->status == SS_END ? NULL : reader->error.message;
}

void lbtc_close(struct lbtc_reader *reader)
{
    if (reader)
        ss_stream_close(reader->stream);
    free(reader);
}

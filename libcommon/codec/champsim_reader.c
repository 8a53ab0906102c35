/* ChampSim records as a stream. Records are gathered into blocks, and a cache of the blocks seen
 * lately spares nearly all of them from being interpreted again. */
#include "codec/champsim_record.h"

#include "codec/verbatim.h"

#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

enum {
    BATCH_RECORDS = 4096,
    MAX_BLOCK_INSNS = 256,
    MAX_ACCESSES = SS_CHAMPSIM_LOADS + SS_CHAMPSIM_MAX_STORES,
    CACHE_BITS = 16,
    MAX_CACHED_KEYS = 1 << 20
};

/* What is static in a record, as it lies there. */
struct key {
    uint64_t pc;
    uint64_t head; /* the record's bytes 8 to 15 */
    uint64_t rest; /* the slots in use; for cloudsuite, then bytes 16, 17 and the asid */
};

struct cached_block {
    uint32_t id, first_key, n_keys;
};

struct reader {
    struct ss_stream stream;
    struct ss_input *input;
    struct ss_champsim_layout layout;
    bool verbatim;
    uint64_t n_records;

    struct cached_block cache[1 << CACHE_BITS];
    struct key *keys;
    size_t n_keys, keys_room;

    uint32_t blocks[BATCH_RECORDS];
    uint64_t addresses[BATCH_RECORDS * MAX_ACCESSES + 1];
    struct ss_event events[BATCH_RECORDS * 2];
};

static inline uint64_t load(const uint8_t *bytes, size_t size)
{
    uint64_t value = 0;
    memcpy(&value, bytes, size);
    return value;
}

static void empty_cache(struct reader *reader)
{
    memset(reader->cache, 0, sizeof reader->cache);
    reader->n_keys = 0;
}

static struct ss_champsim_form form_of(const struct ss_champsim_layout *layout,
                                       const struct key *key)
{
    uint8_t head[10];
    uint16_t more_registers = (uint16_t)(key->rest >> 8), asid = (uint16_t)(key->rest >> 24);
    memcpy(head, &key->head, sizeof key->head);
    memcpy(head + sizeof key->head, &more_registers, sizeof more_registers);
    struct ss_champsim_form form = {
        .is_branch = head[0], .taken = head[1], .slots = (uint8_t)key->rest};
    memcpy(form.destinations, head + 2, layout->n_destinations);
    memcpy(form.sources, head + 2 + layout->n_destinations, sizeof form.sources);
    memcpy(form.asid, &asid, sizeof asid);
    return form;
}

static uint32_t intern(struct reader *reader, const struct key *keys, uint32_t n_keys)
{
    struct ss_insn insns[MAX_BLOCK_INSNS];
    struct ss_access accesses[MAX_BLOCK_INSNS * MAX_ACCESSES];
    size_t n_accesses = 0;
    bool taken = false;
    for (uint32_t i = 0; i < n_keys; i++) {
        struct ss_champsim_form form = form_of(&reader->layout, &keys[i]);
        taken = ss_champsim_to_insn(&reader->layout, keys[i].pc, &form, &insns[i],
                                    accesses + n_accesses);
        n_accesses += insns[i].n_accesses;
    }
    return ss_code_intern(&reader->stream.code, insns, n_keys, accesses, taken);
}

static uint32_t block_id(struct reader *reader, const struct key *keys, uint32_t n_keys)
{
    const struct key *last = &keys[n_keys - 1];
    uint64_t hash =
        (keys->pc + (last->head << 20) + ((uint64_t)n_keys << 50)) * 0x9e3779b97f4a7c15U;
    struct cached_block *cached = &reader->cache[hash >> (64 - CACHE_BITS)];
    if (cached->n_keys == n_keys &&
        memcmp(&reader->keys[cached->first_key], keys, n_keys * sizeof *keys) == 0)
        return cached->id;

    if (reader->n_keys > MAX_CACHED_KEYS)
        empty_cache(reader);
    SS_RESERVE(reader->keys, reader->keys_room, reader->n_keys + n_keys);
    memcpy(&reader->keys[reader->n_keys], keys, n_keys * sizeof *keys);
    *cached = (struct cached_block){intern(reader, keys, n_keys), (uint32_t)reader->n_keys, n_keys};
    reader->n_keys += n_keys;
    return cached->id;
}

/* Copies the record's addresses to `*next`, loads first, with no branch that depends on them. */
__attribute__((always_inline)) static inline struct key
split_record(struct ss_champsim_layout layout, const uint8_t *record, uint64_t **next)
{
    struct key key = {load(record, 8), load(record + 8, 8), 0};
#pragma GCC unroll 8
    for (unsigned slot = 0; slot < SS_CHAMPSIM_LOADS + layout.n_destinations; slot++) {
        unsigned offset = slot < SS_CHAMPSIM_LOADS
                              ? layout.loads_offset + 8 * slot
                              : layout.stores_offset + 8 * (slot - SS_CHAMPSIM_LOADS);
        uint64_t address = load(record + offset, 8);
        **next = address;
        *next += address != 0;
        key.rest |= (uint64_t)(address != 0) << slot;
    }
    if (layout.cloudsuite)
        key.rest |= load(record + 16, 2) << 8 | load(record + SS_CLOUDSUITE_ASID, 2) << 24;
    return key;
}

static inline bool writes_ip(struct ss_champsim_layout layout, const uint8_t *record)
{
    const uint8_t *regs = record + SS_CHAMPSIM_DESTINATIONS;
    return regs[0] == SS_REG_IP || regs[1] == SS_REG_IP ||
           (layout.cloudsuite && (regs[2] == SS_REG_IP || regs[3] == SS_REG_IP));
}

/* Makes blocks of the records. Unless they are the last, an unfinished block is left for later. */
__attribute__((always_inline)) static inline void gather(struct reader *reader,
                                                         struct ss_champsim_layout layout,
                                                         const uint8_t *record, size_t n_records,
                                                         bool last, struct ss_batch *batch)
{
    struct key keys[MAX_BLOCK_INSNS];
    uint32_t n_keys = 0;
    uint64_t *next = reader->addresses;
    for (size_t i = 0; i < n_records; i++, record += layout.record_bytes) {
        keys[n_keys++] = split_record(layout, record, &next);
        bool ends = writes_ip(layout, record) || n_keys == MAX_BLOCK_INSNS;
        if (!ends && i + 1 == n_records)
            ends = last;
        else if (!ends) /* a repeated instruction, or a jump that the trace does not show */
            ends = load(record + layout.record_bytes, 8) - load(record, 8) - 1 >= SS_MAX_INSN_BYTES;
        if (ends) {
            reader->blocks[batch->n_blocks++] = block_id(reader, keys, n_keys);
            batch->n_insns = i + 1;
            batch->n_addresses = (size_t)(next - reader->addresses);
            n_keys = 0;
        }
    }
}

static void keep_padding(struct reader *reader, const uint8_t *record, struct ss_batch *batch)
{
    static const unsigned offsets[] = {SS_CLOUDSUITE_PADDING_MIDDLE, SS_CLOUDSUITE_PADDING_END};
    for (uint64_t i = 0; i < batch->n_insns; i++, record += reader->layout.record_bytes) {
        for (unsigned j = 0; j < SS_LENGTH(offsets); j++) {
            uint64_t padding = load(record + offsets[j], SS_CLOUDSUITE_PADDING_BYTES);
            if (padding)
                reader->events[batch->n_events++] =
                    (struct ss_event){reader->n_records + i, padding, SS_EVENT_PADDING_MIDDLE + j};
        }
    }
}

static enum ss_status keep_stray_bytes(struct reader *reader, const uint8_t *data, size_t size,
                                       struct ss_batch *batch, struct ss_error *err)
{
    if (!reader->verbatim)
        return ss_fail(err,
                       "%s: ends %zu bytes into a record, after %" PRIu64
                       " whole ones; it is cut short, or is not a %s trace",
                       reader->stream.name, size, reader->n_records,
                       reader->layout.cloudsuite ? "cloudsuite" : "ChampSim");
    ss_warn("%s ends %zu bytes into a record, so it may be cut short; they are kept as they are",
            reader->stream.name, size);
    for (size_t i = 0; i < size; i++)
        reader->events[batch->n_events++] =
            (struct ss_event){reader->n_records, data[i], SS_EVENT_STRAY_BYTE};
    ss_input_consume(reader->input, size);
    return SS_OK;
}

static enum ss_status next_batch(struct ss_stream *stream, struct ss_batch *batch,
                                 struct ss_error *err)
{
    struct reader *reader = (struct reader *)stream;
    size_t record_bytes = reader->layout.record_bytes, size;
    const uint8_t *data;
    SS_TRY(ss_input_peek(reader->input, 2 * MAX_BLOCK_INSNS * record_bytes, &data, &size, err));
    if (size == 0)
        return SS_END;
    *batch = (struct ss_batch){
        .blocks = reader->blocks, .addresses = reader->addresses, .events = reader->events};
    if (size < record_bytes)
        return keep_stray_bytes(reader, data, size, batch, err);
    if (reader->verbatim && ss_trace_trim_code(&stream->code))
        empty_cache(reader);

    size_t n_records = SS_MIN(size / record_bytes, (size_t)BATCH_RECORDS);
    bool last = n_records < 2 * MAX_BLOCK_INSNS;
    if (reader->layout.cloudsuite)
        gather(reader, ss_champsim_layout(true), data, n_records, last, batch);
    else
        gather(reader, ss_champsim_layout(false), data, n_records, last, batch);
    if (reader->layout.cloudsuite && reader->verbatim)
        keep_padding(reader, data, batch);
    ss_input_consume(reader->input, batch->n_insns * record_bytes);
    reader->n_records += batch->n_insns;
    return SS_OK;
}

static void close_reader(struct ss_stream *stream)
{
    struct reader *reader = (struct reader *)stream;
    ss_input_close(reader->input);
    free(reader->keys);
    free(reader);
}

static bool is_address(uint64_t value)
{
    return value >> 57 == 0 || value >> 48 == 0xffff;
}

/* The share of the records that a real tracer could have written. */
static double plausible_share(struct ss_champsim_layout layout, const uint8_t *record, size_t size)
{
    size_t n_records = size / layout.record_bytes, n_plausible = 0;
    for (size_t i = 0; i < n_records; i++, record += layout.record_bytes)
        n_plausible += load(record, 8) != 0 && is_address(load(record, 8)) &&
                       record[SS_CHAMPSIM_IS_BRANCH] <= 1 && record[SS_CHAMPSIM_TAKEN] <= 1;
    return n_records ? (double)n_plausible / (double)n_records : 0;
}

bool ss_champsim_recognise(const uint8_t *data, size_t size, enum ss_trace_format *format)
{
    double standard = plausible_share(ss_champsim_layout(false), data, size);
    double cloudsuite = plausible_share(ss_champsim_layout(true), data, size);
    bool only_cloudsuite_fits = size % ss_champsim_layout(false).record_bytes != 0 &&
                                size % ss_champsim_layout(true).record_bytes == 0;
    *format = cloudsuite > standard || (cloudsuite == standard && only_cloudsuite_fits)
                  ? SS_TRACE_CLOUDSUITE
                  : SS_TRACE_CHAMPSIM;
    return SS_MAX(standard, cloudsuite) >= 0.9;
}

static bool find_size(const struct ss_input *input, uint64_t *size)
{
    struct stat status;
    int fd = ss_input_plain_fd(input);
    if (fd < 0 || fstat(fd, &status) != 0)
        return false;
    *size = (uint64_t)status.st_size;
    return true;
}

bool ss_champsim_fits(const struct ss_input *input, size_t sample_bytes)
{
    uint64_t size = sample_bytes;
    find_size(input, &size);
    return size % ss_champsim_layout(false).record_bytes == 0;
}

struct ss_stream *ss_champsim_open(struct ss_input *input, bool cloudsuite, bool verbatim)
{
    static const struct ss_stream_ops ops = {.next = next_batch, .close = close_reader};
    struct reader *reader = SS_NEW(struct reader, 1);
    reader->input = input;
    reader->layout = ss_champsim_layout(cloudsuite);
    reader->verbatim = verbatim;
    reader->stream.ops = &ops;
    reader->stream.name = ss_input_name(input);
    reader->stream.content = SS_HAS_ADDRESSES | SS_HAS_BRANCHES | SS_HAS_REGISTERS;
    uint64_t size;
    reader->stream.length_insns =
        find_size(input, &size) ? size / reader->layout.record_bytes : SS_UNKNOWN_LENGTH;
    return &reader->stream;
}

#include "warm/coherence.h"

#include "warm/mtr_sort.h"

struct ss_coherence {
    struct ss_mtr_limits limits;
    struct ss_mtr *cpus[SS_MTR_MAX_CPUS]; /* made when first needed */
    struct ss_map claims; /* by line: a bit for its last writer, and for each reader since */
};

struct ss_coherence *ss_coherence_new(const struct ss_mtr_limits *limits)
{
    struct ss_coherence *coherence = SS_NEW(struct ss_coherence, 1);
    coherence->limits = *limits;
    return coherence;
}

void ss_coherence_touch(struct ss_coherence *coherence, unsigned cpu, uint64_t line, bool is_store)
{
    if (!coherence->cpus[cpu])
        coherence->cpus[cpu] = ss_mtr_new(&coherence->limits);
    ss_mtr_touch(coherence->cpus[cpu], line, is_store);
    uint64_t *claims = ss_map_put(&coherence->claims, line);
    *claims = (is_store ? 0 : *claims) | UINT64_C(1) << cpu;
}

static void add_access(struct ss_coherence *coherence, uint64_t thread, struct ss_access access,
                       uint64_t address)
{
    unsigned cpu = (unsigned)(thread % coherence->limits.cpus);
    unsigned shift = ss_log2(coherence->limits.line_bytes);
    uint64_t last = ss_last_byte(address, access.size_bytes) >> shift;
    for (uint64_t line = address >> shift; address && line <= last; line++)
        ss_coherence_touch(coherence, cpu, line, access.is_store);
}

void ss_coherence_add(struct ss_coherence *coherence, const struct ss_batch *batch)
{
    const uint64_t *address = batch->addresses;
    uint64_t position = batch->position, thread = batch->thread;
    size_t event = 0;
    for (size_t b = 0; address && b < batch->n_blocks; b++) {
        const struct ss_block *block = &batch->code->blocks[batch->blocks[b]];
        uint32_t access = block->first_access;
        for (uint32_t i = 0; i < block->n_insns; i++, position++) {
            for (; event < batch->n_events && batch->events[event].position <= position; event++)
                if (batch->events[event].kind == SS_EVENT_THREAD_SWITCH)
                    thread = batch->events[event].value;
            for (unsigned n = batch->code->insns[block->first_insn + i].n_accesses; n--;)
                add_access(coherence, thread, batch->code->accesses[access++], *address++);
        }
    }
}

void ss_coherence_snapshot(struct ss_coherence *coherence, unsigned cpu,
                           struct ss_mtr_snapshot *snapshot)
{
    snapshot->limits = coherence->limits;
    if (!coherence->cpus[cpu])
        return;
    ss_mtr_snapshot(coherence->cpus[cpu], snapshot);
    ss_touches_clear(&snapshot->lists[SS_DATA_PAGES]);
    struct ss_touches *lines = &snapshot->lists[SS_DATA_LINES];
    uint64_t own = UINT64_C(1) << cpu;
    for (size_t i = 0; i < lines->count; i++) {
        uint64_t claims = *ss_map_put(&coherence->claims, lines->items[i].block);
        lines->items[i].sharing = claims == own ? SS_SOLE : claims & own ? SS_SHARED : SS_STALE;
    }
}

void ss_coherence_free(struct ss_coherence *coherence)
{
    if (!coherence)
        return;
    for (size_t i = 0; i < SS_MTR_MAX_CPUS; i++)
        ss_mtr_free(coherence->cpus[i]);
    ss_map_clear(&coherence->claims);
    free(coherence);
}

enum ss_line_state ss_way_state(const struct ss_way *way, enum ss_protocol protocol)
{
    if (way->sharing != SS_SOLE)
        return way->sharing == SS_STALE ? SS_STATE_INVALID : SS_STATE_SHARED;
    if (way->dirty)
        return SS_STATE_MODIFIED;
    return protocol == SS_MESI ? SS_STATE_EXCLUSIVE : SS_STATE_SHARED;
}

enum { CPU_BITS = 8 };

struct copies {
    struct ss_map_entry *items; /* an address, and the copy's state above its CPU */
    size_t count, room;
};

/* Adds every copy that the directory believes this CPU to have. */
static void add_copies(struct copies *copies, const struct ss_mtr_snapshot *snapshot, size_t cpu,
                       const struct ss_level_config *geometry, enum ss_protocol protocol)
{
    const struct ss_touches *lines = &snapshot->lists[SS_DATA_LINES];
    unsigned level = ss_log2(SS_MAX(geometry->sets, snapshot->limits.min_sets));
    uint64_t *n_newer = SS_NEW(uint64_t, geometry->sets);
    SS_RESERVE(copies->items, copies->room, copies->count + lines->count);
    for (size_t i = 0; i < lines->count; i++) {
        const struct ss_touch *touch = &lines->items[i];
        bool held = n_newer[touch->block % geometry->sets]++ < geometry->ways;
        struct ss_way way = {touch->block * geometry->block_bytes,
                             ss_touch_is_dirty(lines, touch, level, geometry->ways),
                             touch->sharing};
        enum ss_line_state state = ss_way_state(&way, protocol);
        bool written_back = state == SS_STATE_MODIFIED && !held;
        if (state != SS_STATE_INVALID && !written_back)
            copies->items[copies->count++] =
                (struct ss_map_entry){way.address, (uint64_t)state << CPU_BITS | cpu};
    }
    free(n_newer);
}

struct ss_directory_entry *ss_directory_rebuild(const struct ss_mtr_snapshot *cpus, size_t n_cpus,
                                                const struct ss_level_config *geometry,
                                                enum ss_protocol protocol, size_t *n_entries)
{
    struct copies copies = {0};
    for (size_t cpu = 0; cpu < n_cpus; cpu++)
        add_copies(&copies, &cpus[cpu], cpu, geometry, protocol);
    ss_sort_entries(copies.items, copies.count);

    struct ss_directory_entry *entries = SS_NEW(struct ss_directory_entry, copies.count);
    size_t count = 0;
    for (size_t i = 0; i < copies.count; i++) {
        struct ss_map_entry copy = copies.items[i];
        if (!count || entries[count - 1].address != copy.key)
            entries[count++] = (struct ss_directory_entry){copy.key, 0, copy.value >> CPU_BITS};
        entries[count - 1].sharers |= UINT64_C(1) << (copy.value & ((1U << CPU_BITS) - 1));
    }
    free(copies.items);
    *n_entries = count;
    return entries;
}

#include "checkpoint/packing.h"

#include "base/map.h"
#include "checkpoint/column.h"

/* The columns of one list of stamps, in the order of the file. */
enum { AGES, PC_IDS, NEW_PCS, BLOCKS_BY_PC, BLOCKS, STATES, N_DEPTHS, DEPTHS, N_COLUMNS };

enum { SHARING_SHIFT = 5, MAX_HEAD_NUMBERS = 1024 };

static bool has_depths(const struct ss_stamp *stamp)
{
    return stamp->clean_below != SS_NEVER_DIRTY;
}

/* An instruction's next block is most often near its last one. */
struct pc_entry {
    uint64_t pc, block;
};

static void put_with_pcs(const struct ss_stamp *stamps, size_t count, struct ss_column *columns)
{
    struct ss_map ids = {0};
    uint64_t *last_blocks = SS_NEW(uint64_t, count + 1);
    struct pc_entry previous = {0};
    for (size_t i = 0; i < count; i++) {
        uint64_t *id = ss_map_put(&ids, stamps[i].pc);
        ss_column_put(&columns[PC_IDS], *id);
        if (!*id) {
            *id = ids.count;
            last_blocks[*id] = previous.block;
            ss_column_put_near(&columns[NEW_PCS], previous.pc, stamps[i].pc);
        }
        ss_column_put_near(&columns[BLOCKS_BY_PC], last_blocks[*id], stamps[i].block);
        last_blocks[*id] = stamps[i].block;
        previous = (struct pc_entry){stamps[i].pc, stamps[i].block};
    }
    free(last_blocks);
    ss_map_clear(&ids);
}

static bool get_with_pcs(struct ss_stamp *stamps, size_t count, struct ss_column *columns)
{
    struct pc_entry *entries = SS_NEW(struct pc_entry, count + 1);
    struct pc_entry previous = {0};
    size_t n_entries = 0, i = 0;
    for (; i < count; i++) {
        uint64_t id = ss_column_get(&columns[PC_IDS]);
        if (id > n_entries)
            break;
        if (!id) {
            id = ++n_entries;
            entries[id].pc = ss_column_get_near(&columns[NEW_PCS], previous.pc);
            entries[id].block = previous.block;
        }
        entries[id].block = ss_column_get_near(&columns[BLOCKS_BY_PC], entries[id].block);
        previous = entries[id];
        stamps[i].pc = previous.pc;
        stamps[i].block = previous.block;
    }
    free(entries);
    return i == count;
}

static size_t count_with_pcs(const struct ss_stamps *list)
{
    size_t count = SS_MIN(list->count, SS_MTR_ORDERED_LINES);
    while (count && !list->items[count - 1].pc)
        count--;
    return count;
}

static void pack_list(const struct ss_stamps *list, uint64_t now, struct ss_buffer *packed)
{
    struct ss_column columns[N_COLUMNS] = {0};
    size_t n_with_pcs = count_with_pcs(list);
    put_with_pcs(list->items, n_with_pcs, columns);
    for (size_t i = 0; i < list->count; i++) {
        const struct ss_stamp *stamp = &list->items[i];
        ss_column_put(&columns[AGES], (i ? stamp[-1].time : now) - stamp->time);
        if (i >= n_with_pcs)
            ss_column_put_near(&columns[BLOCKS], i ? stamp[-1].block : 0, stamp->block);
        ss_column_put(&columns[STATES], stamp->clean_below | stamp->sharing << SHARING_SHIFT);
        if (has_depths(stamp))
            ss_column_put(&columns[N_DEPTHS], stamp->n_depths);
        for (unsigned n = 0; n < stamp->n_depths; n++)
            ss_column_put(&columns[DEPTHS], list->depths.data[stamp->first_depth + n]);
    }
    ss_columns_pack(columns, N_COLUMNS, packed);
}

void ss_mtr_pack(const struct ss_mtr_snapshot *snapshot, struct ss_buffer *packed)
{
    struct ss_column head = {0};
    ss_column_put(&head, snapshot->time);
    for (int i = 0; i < SS_MTR_LIST_COUNT; i++) {
        ss_column_put(&head, snapshot->lists[i].count);
        ss_column_put(&head, count_with_pcs(&snapshot->lists[i]));
        ss_column_put(&head, snapshot->lists[i].pruned);
    }
    ss_columns_pack(&head, 1, packed);
    for (int i = 0; i < SS_MTR_LIST_COUNT; i++)
        pack_list(&snapshot->lists[i], snapshot->time, packed);
}

static bool get_state(struct ss_stamps *list, struct ss_stamp *stamp, struct ss_column *columns)
{
    uint64_t state = ss_column_get(&columns[STATES]);
    stamp->clean_below = state & ((1U << SHARING_SHIFT) - 1);
    stamp->sharing = (uint8_t)(state >> SHARING_SHIFT);
    uint64_t n_depths = has_depths(stamp) ? ss_column_get(&columns[N_DEPTHS]) : 0;
    if (state >> SHARING_SHIFT >= SS_SHARING_COUNT || n_depths > SS_MTR_MAX_LEVELS ||
        n_depths > list->depths.room - list->depths.size)
        return false;
    stamp->first_depth = (uint32_t)list->depths.size;
    stamp->n_depths = (uint8_t)n_depths;
    while (n_depths--)
        list->depths.data[list->depths.size++] = (uint8_t)ss_column_get(&columns[DEPTHS]);
    return true;
}

static bool get_list(struct ss_stamps *list, size_t count, size_t n_with_pcs, uint64_t time,
                     struct ss_column *columns)
{
    if (count != columns[AGES].planes[0].size)
        return false;
    list->items = ss_alloc_table(count, sizeof *list->items);
    list->count = list->room = count;
    SS_RESERVE(list->depths.data, list->depths.room, columns[DEPTHS].planes[0].size);
    if (!get_with_pcs(list->items, n_with_pcs, columns))
        return false;
    for (size_t i = 0; i < count; i++) {
        struct ss_stamp *stamp = &list->items[i];
        uint64_t age = ss_column_get(&columns[AGES]);
        if (age > time || !get_state(list, stamp, columns))
            return false;
        stamp->time = time -= age;
        if (i >= n_with_pcs)
            stamp->block = ss_column_get_near(&columns[BLOCKS], i ? stamp[-1].block : 0);
    }
    return true;
}

enum ss_status ss_mtr_unpack(const struct ss_buffer *packed, uint64_t max_lines,
                             struct ss_mtr_snapshot *snapshot, struct ss_error *err)
{
    const struct ss_mtr_limits *limits = &snapshot->limits;
    const uint64_t max_counts[SS_MTR_LIST_COUNT] = {
        limits->cache_bytes / limits->line_bytes * (ss_log2(limits->ways) + 1),
        ss_mtr_max_code_lines(limits), limits->tlb_entries, limits->tlb_entries};
    struct ss_column head = {0}, columns[N_COLUMNS] = {0};
    size_t offset = 0;
    bool sound = ss_columns_unpack(&head, 1, MAX_HEAD_NUMBERS, MAX_HEAD_NUMBERS, packed, &offset);
    snapshot->time = ss_column_get(&head);
    for (int i = 0; sound && i < SS_MTR_LIST_COUNT; i++) {
        struct ss_stamps *list = &snapshot->lists[i];
        uint64_t count = ss_column_get(&head);
        uint64_t n_with_pcs = ss_column_get(&head);
        list->pruned = ss_column_get(&head);
        uint64_t wanted = i == SS_DATA_LINES ? SS_MIN(count, max_lines) : count;
        list->is_cut = wanted < count;
        sound = count <= max_counts[i] && n_with_pcs <= count &&
                ss_columns_unpack(columns, DEPTHS, count, wanted, packed, &offset) &&
                ss_columns_unpack(columns + DEPTHS, 1, count * SS_MTR_MAX_LEVELS,
                                  wanted * SS_MTR_MAX_LEVELS, packed, &offset) &&
                get_list(list, wanted, SS_MIN(n_with_pcs, wanted), snapshot->time, columns);
        sound &= ss_columns_clear(columns, N_COLUMNS);
    }
    sound &= ss_columns_clear(&head, 1);
    return sound ? SS_OK : ss_fail(err, "its memory timestamp record is malformed");
}

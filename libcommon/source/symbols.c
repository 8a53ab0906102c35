#include "source/symbols.h"

#include <endian.h>
#include <string.h>
#include <xxhash.h>

/* by_pc's values are the two u32 of the packed form, as one u64. */
struct packed_block {
    uint64_t pc_step, names;
};

static uint64_t name_number(struct ss_symbols *symbols, const char *name)
{
    for (uint64_t key = XXH3_64bits(name, strlen(name));; key++) {
        uint64_t *number_plus_one = ss_map_put(&symbols->by_name, key);
        if (!*number_plus_one) {
            ss_strings_add(&symbols->names, name);
            *number_plus_one = symbols->names.count;
        }
        if (strcmp(symbols->names.items[*number_plus_one - 1], name) == 0)
            return *number_plus_one - 1;
    }
}

void ss_symbols_add(struct ss_symbols *symbols, uint64_t pc, const struct ss_symbol *symbol)
{
    uint64_t function = name_number(symbols, symbol->function);
    uint64_t object = name_number(symbols, symbol->object);
    *ss_map_put(&symbols->by_pc, pc) = object << 32 | function << 1 | symbol->is_entry;
}

static bool unpack(const struct ss_strings *names, uint64_t packed, struct ss_symbol *symbol)
{
    uint32_t function = (uint32_t)packed >> 1, object = packed >> 32;
    if (function >= names->count || object >= names->count)
        return false;
    *symbol = (struct ss_symbol){names->items[function], names->items[object], packed & 1};
    return true;
}

bool ss_symbols_find(struct ss_symbols *symbols, uint64_t pc, struct ss_symbol *symbol)
{
    const uint64_t *packed = ss_map_get(&symbols->by_pc, pc);
    return packed && unpack(&symbols->names, *packed, symbol);
}

static int compare_keys(const void *left, const void *right)
{
    const struct ss_map_entry *a = left, *b = right;
    return (a->key > b->key) - (a->key < b->key);
}

void ss_symbols_save(const struct ss_symbols *symbols, struct ss_buffer *packed)
{
    uint32_t n_names = htole32((uint32_t)symbols->names.count);
    ss_buffer_add(packed, &n_names, sizeof n_names);
    for (size_t i = 0; i < symbols->names.count; i++)
        ss_buffer_add(packed, symbols->names.items[i], strlen(symbols->names.items[i]) + 1);

    struct ss_map_entry *entries = SS_NEW(struct ss_map_entry, symbols->by_pc.count + 2);
    size_t count = 0;
    for (size_t cursor = 0; ss_map_next(&symbols->by_pc, &cursor, &entries[count]);)
        count++;
    qsort(entries, count, sizeof *entries, compare_keys);
    for (size_t i = 0; i < count; i++) {
        struct packed_block block = {htole64(entries[i].key - (i ? entries[i - 1].key : 0)),
                                     htole64(entries[i].value)};
        ss_buffer_add(packed, &block, sizeof block);
    }
    free(entries);
}

static bool load(struct ss_symbols *symbols, const char *at, const char *end,
                 struct ss_strings *names)
{
    uint32_t n_names;
    if (end - at < (ptrdiff_t)sizeof n_names)
        return false;
    memcpy(&n_names, at, sizeof n_names);
    for (at += sizeof n_names; names->count < le32toh(n_names); at += strlen(at) + 1) {
        if (!memchr(at, 0, (size_t)(end - at)))
            return false;
        ss_strings_add(names, at);
    }
    struct packed_block block;
    for (uint64_t pc = 0; end - at >= (ptrdiff_t)sizeof block; at += sizeof block) {
        struct ss_symbol symbol;
        memcpy(&block, at, sizeof block);
        if (!unpack(names, le64toh(block.names), &symbol))
            return false;
        pc += le64toh(block.pc_step);
        ss_symbols_add(symbols, pc, &symbol);
    }
    return at == end;
}

enum ss_status ss_symbols_load(struct ss_symbols *symbols, const void *packed, size_t size,
                               struct ss_error *err)
{
    struct ss_strings names = {0};
    bool is_sound = size && load(symbols, packed, (const char *)packed + size, &names);
    ss_strings_clear(&names);
    return is_sound ? SS_OK : ss_fail(err, "the table of function names is damaged");
}

void ss_symbols_clear(struct ss_symbols *symbols)
{
    ss_map_clear(&symbols->by_pc);
    ss_map_clear(&symbols->by_name);
    ss_strings_clear(&symbols->names);
}

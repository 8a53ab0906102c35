#include "base/map.h"

#include "base/memory.h"

/* The key's entry, or the free one where it would go. */
static struct ss_map_entry *probe(const struct ss_map *map, uint64_t key)
{
    size_t at = (key * 0x9e3779b97f4a7c15U) >> (64 - __builtin_ctzll(map->room));
    while (map->entries[at].key && map->entries[at].key != key)
        at = (at + 1) & (map->room - 1);
    return &map->entries[at];
}

static void grow(struct ss_map *map)
{
    struct ss_map old = *map;
    map->room = old.room ? old.room * 2 : 16;
    map->entries = ss_alloc_table(map->room, sizeof *map->entries);
    for (size_t i = 0; i < old.room; i++)
        if (old.entries[i].key)
            *probe(map, old.entries[i].key) = old.entries[i];
    free(old.entries);
}

uint64_t *ss_map_get(struct ss_map *map, uint64_t key)
{
    if (!key)
        return map->has_zero ? &map->zero_value : NULL;
    if (!map->room)
        return NULL;
    struct ss_map_entry *entry = probe(map, key);
    return entry->key ? &entry->value : NULL;
}

uint64_t *ss_map_put(struct ss_map *map, uint64_t key)
{
    if (!key) {
        map->count += !map->has_zero;
        map->has_zero = true;
        return &map->zero_value;
    }
    if (map->count * 2 >= map->room)
        grow(map);
    struct ss_map_entry *entry = probe(map, key);
    map->count += !entry->key;
    entry->key = key;
    return &entry->value;
}

bool ss_map_next(const struct ss_map *map, size_t *cursor, struct ss_map_entry *entry)
{
    while (*cursor < map->room) {
        *entry = map->entries[(*cursor)++];
        if (entry->key)
            return true;
    }
    *entry = (struct ss_map_entry){0, map->zero_value};
    return (*cursor)++ == map->room && map->has_zero;
}

void ss_map_clear(struct ss_map *map)
{
    free(map->entries);
    *map = (struct ss_map){0};
}

/* A hash map from any 64-bit key to a 64-bit value. All zeros is an empty map. */
#ifndef SS_BASE_MAP_H
#define SS_BASE_MAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct ss_map_entry {
    uint64_t key, value;
};

struct ss_map {
    struct ss_map_entry *entries; /* key 0 marks a free entry, so key 0 itself is kept apart */
    size_t count, room;
    bool has_zero;
    uint64_t zero_value;
};

/* The key's value, or NULL. Pointers last until the next ss_map_put. */
uint64_t *ss_map_get(struct ss_map *map, uint64_t key);

/* The key's value, which starts as 0 if the key is new. */
uint64_t *ss_map_put(struct ss_map *map, uint64_t key);

/* Visits the entries in no order: start `cursor` at 0, and call until false. */
bool ss_map_next(const struct ss_map *map, size_t *cursor, struct ss_map_entry *entry);

void ss_map_clear(struct ss_map *map);

#endif

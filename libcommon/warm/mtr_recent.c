#include "warm/mtr_recent.h"

#include "warm/mtr_sort.h"

/* Pairs whose values are indices into `visits`, newest first. The caller frees them. */
static struct ss_map_entry *newest_first(const struct ss_recent *recent)
{
    struct ss_map_entry *order = SS_NEW(struct ss_map_entry, recent->count);
    for (size_t i = 0; i < recent->count; i++)
        order[i] = (struct ss_map_entry){~recent->visits[i].tick, i};
    ss_sort_entries(order, recent->count);
    return order;
}

static void prune(struct ss_recent *recent)
{
    struct ss_map_entry *order = newest_first(recent);
    struct ss_recent kept = {.limit = recent->limit, .count = recent->limit};
    SS_RESERVE(kept.visits, kept.room, kept.count);
    for (size_t i = 0; i < kept.count; i++) {
        kept.visits[i] = recent->visits[order[i].value];
        *ss_map_put(&kept.places, kept.visits[i].block) = i + 1;
    }
    free(order);
    ss_recent_clear(recent);
    *recent = kept;
}

void ss_recent_add(struct ss_recent *recent, struct ss_visit visit)
{
    uint64_t *place = ss_map_put(&recent->places, visit.block);
    if (!*place) {
        SS_RESERVE(recent->visits, recent->room, recent->count + 1);
        *place = ++recent->count;
    }
    if (visit.tick > recent->visits[*place - 1].tick)
        recent->visits[*place - 1] = visit;
    if (recent->count > 2 * recent->limit)
        prune(recent);
}

void ss_recent_list(struct ss_recent *recent, uint64_t now, struct ss_stamps *list)
{
    struct ss_map_entry *order = newest_first(recent);
    list->count = SS_MIN(recent->count, recent->limit);
    list->pruned = list->count == recent->limit;
    SS_RESERVE(list->items, list->room, list->count);
    for (size_t i = 0; i < list->count; i++) {
        const struct ss_visit *visit = &recent->visits[order[i].value];
        list->items[i] = (struct ss_stamp){.block = visit->block,
                                           .time = ss_coarse_time(visit->time, now, SS_EXACT_AGE),
                                           .pc = visit->pc,
                                           .clean_below = SS_NEVER_DIRTY};
    }
    free(order);
}

void ss_recent_load(struct ss_recent *recent, const struct ss_stamps *list)
{
    for (size_t i = 0; i < list->count; i++) {
        const struct ss_stamp *stamp = &list->items[i];
        ss_recent_add(recent,
                      (struct ss_visit){stamp->block, list->count - i, stamp->time, stamp->pc});
    }
}

void ss_recent_clear(struct ss_recent *recent)
{
    free(recent->visits);
    ss_map_clear(&recent->places);
    *recent = (struct ss_recent){.limit = recent->limit};
}

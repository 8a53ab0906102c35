#include "warm/mtr_rebuild.h"

/* The way that holds the block, which is added if there is room; else NULL. */
static struct ss_way *way_for(struct ss_cache_image *image, uint64_t block, uint64_t block_bytes,
                              uint64_t *n_empty)
{
    uint64_t set = block % image->n_sets;
    struct ss_way *ways = image->ways + set * image->n_ways;
    uint32_t *filled = &image->filled[set];
    for (uint32_t i = 0; i < *filled; i++)
        if (ways[i].address == block * block_bytes)
            return &ways[i];
    if (*filled == image->n_ways)
        return NULL;
    --*n_empty;
    ways[*filled].address = block * block_bytes;
    return &ways[(*filled)++];
}

struct ss_cache_image ss_mtr_rebuild(const struct ss_mtr_snapshot *snapshot, enum ss_level level,
                                     const struct ss_level_config *geometry)
{
    static const struct ss_touches none;
    const struct ss_mtr_limits *limits = &snapshot->limits;
    bool is_cache = (int)level < SS_CACHE_COUNT;
    const struct ss_touches *data = &snapshot->lists[is_cache ? SS_DATA_LINES : SS_DATA_PAGES];
    const struct ss_touches *code = &snapshot->lists[is_cache ? SS_CODE_LINES : SS_CODE_PAGES];
    data = level == SS_L1I || level == SS_ITLB ? &none : data;
    code = level == SS_L1D || level == SS_DTLB ? &none : code;

    unsigned shift =
        ss_log2(geometry->block_bytes / (is_cache ? limits->line_bytes : limits->page_bytes));
    /* With longer lines or an odd number of sets, the nearest level stands in. */
    unsigned dirt_level = SS_MAX(ss_log2(geometry->sets) + shift, ss_log2(limits->min_sets));
    dirt_level = SS_MIN(dirt_level, ss_mtr_n_levels(limits) - 1);
    bool tracked = is_cache && !shift && !(geometry->sets & (geometry->sets - 1));

    uint64_t n_empty = geometry->sets * geometry->ways;
    struct ss_cache_image image = {.n_sets = geometry->sets,
                                   .n_ways = geometry->ways,
                                   .ways = ss_alloc_table(n_empty, sizeof *image.ways),
                                   .filled = SS_NEW(uint32_t, geometry->sets)};
    for (size_t d = 0, c = 0; n_empty && (d < data->count || c < code->count);) {
        bool is_data =
            c == code->count || (d < data->count && data->items[d].time >= code->items[c].time);
        const struct ss_touch *touch = is_data ? &data->items[d++] : &code->items[c++];
        struct ss_way *way =
            way_for(&image, touch->block >> shift, geometry->block_bytes, &n_empty);
        if (way && is_data) {
            way->dirty |= ss_touch_is_dirty(data, touch, dirt_level, geometry->ways);
            way->sharing = touch->sharing;
        }
    }
    image.incomplete = n_empty && (code->pruned || (data->pruned && !tracked));
    return image;
}

void ss_cache_image_clear(struct ss_cache_image *image)
{
    free(image->ways);
    free(image->filled);
    *image = (struct ss_cache_image){0};
}

#include "uarch/prefetch.h"

#include "base/random.h"

/* What one instruction last did, in lines, so that a scan of small items has a stride of 1. */
struct ss_stride_entry {
    uint64_t pc, line;
    int64_t stride_lines;
};

struct ss_prefetch ss_prefetch_new(const struct ss_level_config *config)
{
    bool has_table = config->prefetcher == SS_PREFETCH_STRIDE;
    return (struct ss_prefetch){
        .kind = (enum ss_prefetcher)config->prefetcher,
        .degree = config->prefetch_degree,
        .line_bytes = config->block_bytes,
        .n_entries = config->prefetch_entries,
        .entries = has_table ? SS_NEW(struct ss_stride_entry, config->prefetch_entries) : NULL};
}

void ss_prefetch_clear(struct ss_prefetch *prefetch)
{
    free(prefetch->entries);
    *prefetch = (struct ss_prefetch){0};
}

/* The stride in lines if the instruction has just made it twice in a row, else 0. */
static int64_t repeated_stride(struct ss_prefetch *prefetch, uint64_t pc, uint64_t line)
{
    struct ss_stride_entry *entry =
        &prefetch->entries[(ss_mix64(pc) >> 32) * prefetch->n_entries >> 32];
    if (entry->pc != pc) {
        *entry = (struct ss_stride_entry){pc, line, 0};
        return 0;
    }
    int64_t stride = (int64_t)(line - entry->line);
    if (!stride)
        return 0;
    bool repeats = stride == entry->stride_lines;
    entry->line = line;
    entry->stride_lines = stride;
    return repeats ? stride : 0;
}

struct ss_prefetch_advice ss_prefetch_observe(struct ss_prefetch *prefetch, uint64_t pc,
                                              uint64_t address)
{
    int64_t stride = prefetch->kind == SS_PREFETCH_NEXT_LINE
                         ? 1
                         : repeated_stride(prefetch, pc, address / prefetch->line_bytes);
    return (struct ss_prefetch_advice){(int64_t)((uint64_t)stride * prefetch->line_bytes),
                                       stride ? prefetch->degree : 0};
}

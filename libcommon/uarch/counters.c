#include "uarch/counters.h"

#include <math.h>

/* clang-format off */
#define EACH_NAME(X) \
    X("instructions") X("cycles") X("loads") X("stores") \
    X("branches") X("mispredictions") X("btb_misses") \
    X("l1i_misses") X("l1d_misses") X("l2_misses") X("l3_misses") \
    X("itlb_misses") X("dtlb_misses") X("stlb_misses") \
    X("l1d_writebacks") X("memory_reads") X("memory_writes") X("prefetches") \
    X("cold_accesses") X("cold_cycles")
/* clang-format on */

#define AS_COLUMN(name) " " name
#define AS_ELEMENT(name) name,

const char ss_counters_columns[] = "unit config" EACH_NAME(AS_COLUMN);

const char *ss_counter_name(enum ss_counter counter)
{
    static const char *const names[] = {EACH_NAME(AS_ELEMENT)};
    _Static_assert(SS_LENGTH(names) == SS_COUNTER_COUNT, "every counter has a name");
    return names[counter];
}

void ss_counters_write(struct ss_table *table, uint64_t unit, const struct ss_config *config,
                       const struct ss_counters *counters)
{
    ss_table_count(table, unit);
    ss_table_text(table, config->name);
    for (size_t i = 0; i < SS_COUNTER_COUNT; i++) {
        size_t level = i - SS_COUNT_L1I_MISSES;
        if (counters->values[i] == SS_NOT_COUNTED ||
            (level < SS_LEVEL_COUNT && !config->levels[level].entries))
            ss_table_real(table, NAN);
        else
            ss_table_count(table, counters->values[i]);
    }
}

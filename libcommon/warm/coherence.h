/* The memory timestamp record of several CPUs, and the private caches and directory that it
 * gives under MSI and MESI (Barr).
 *
 * Barr keeps each CPU's last read time, the last write time and the writer. Here each CPU has a
 * record of its own, and the comparisons between their times are made as accesses go by. */
#ifndef SS_WARM_COHERENCE_H
#define SS_WARM_COHERENCE_H

#include "warm/mtr.h"
#include "warm/mtr_rebuild.h"

struct ss_coherence;

/* For `limits->cpus` CPUs. Its memory grows with the lines that the program touches. */
struct ss_coherence *ss_coherence_new(const struct ss_mtr_limits *limits);

/* Thread t runs on CPU t % cpus. */
void ss_coherence_add(struct ss_coherence *coherence, const struct ss_batch *batch);

/* Fills an empty snapshot with what one CPU has touched. */
void ss_coherence_snapshot(struct ss_coherence *coherence, unsigned cpu,
                           struct ss_mtr_snapshot *snapshot);

/* Takes NULL. */
void ss_coherence_free(struct ss_coherence *coherence);

enum ss_protocol { SS_MSI, SS_MESI };
enum ss_line_state { SS_STATE_INVALID, SS_STATE_SHARED, SS_STATE_EXCLUSIVE, SS_STATE_MODIFIED };

/* Of a line in a cache that was rebuilt from one CPU's snapshot. */
enum ss_line_state ss_held_state(const struct ss_held_block *held, enum ss_protocol protocol);

struct ss_directory_entry {
    uint64_t line;
    uint64_t sharers; /* bit n is CPU n */
    enum ss_line_state state;
};

/* The directory over each CPU's outermost private cache, whose lines are the record's, by line.
 * Clean lines are dropped silently, so a sharer may no longer hold its copy. The caller frees the
 * entries. */
struct ss_directory_entry *ss_directory_rebuild(const struct ss_mtr_snapshot *cpus, size_t n_cpus,
                                                const struct ss_cache_image *images,
                                                enum ss_protocol protocol, size_t *n_entries);

#endif

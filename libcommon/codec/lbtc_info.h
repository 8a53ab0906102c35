/* What an lbtc file holds and where its bits go. This checks every frame, and decodes none. */
#ifndef SS_CODEC_LBTC_INFO_H
#define SS_CODEC_LBTC_INFO_H

#include "base/table.h"

#define SS_LBTC_INFO_COLUMNS                                                                       \
    "file instructions bytes bits_per_insn code_bits flow_bits address_bits event_bits "           \
    "frame_bits cache_hit_rate branches bits_per_branch chunks level from content"

/* Adds the file's row to a table with those columns. */
SS_MUST_USE enum ss_status ss_lbtc_info(const char *path, struct ss_table *table,
                                        struct ss_error *err);

#endif

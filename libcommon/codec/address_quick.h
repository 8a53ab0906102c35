/* The default level's model of data addresses: each access follows a rule until the rule fails. */
#ifndef SS_CODEC_ADDRESS_QUICK_H
#define SS_CODEC_ADDRESS_QUICK_H

#include "codec/chunk_code.h"

struct ss_quick_model;

/* `table` must outlive the model. `n_addresses` is the chunk's total, and sizes the tables. */
struct ss_quick_model *ss_quick_model_new(const struct ss_code *table, uint64_t n_addresses);

/* Writes or reads the addresses of one run of a block. */
void ss_quick_model_code(struct ss_quick_model *model, struct ss_range *range, uint32_t block,
                         uint64_t *addresses);

/* Takes NULL. */
void ss_quick_model_free(struct ss_quick_model *model);

#endif

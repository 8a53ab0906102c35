#include "codec/address_best.h"

#include "codec/address_quick.h"

struct ss_best_model {
    struct ss_quick_model *quick;
};

struct ss_best_model *ss_best_model_new(const struct ss_code *table, uint64_t n_addresses)
{
    struct ss_best_model *model = SS_NEW(struct ss_best_model, 1);
    model->quick = ss_quick_model_new(table, n_addresses);
    return model;
}

uint64_t ss_best_model_code(struct ss_best_model *model, struct ss_range *range, uint32_t block,
                            uint64_t *addresses)
{
    ss_quick_model_code(model->quick, range, block, addresses);
    return 0;
}

void ss_best_model_free(struct ss_best_model *model)
{
    if (model)
        ss_quick_model_free(model->quick);
    free(model);
}

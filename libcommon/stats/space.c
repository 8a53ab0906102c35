#include "stats/space.h"

#include <math.h>
#include <string.h>

/* Typical cycles for an instruction and for each event. They only guide the strata. */
static const double BASE_CPI = 0.25;
static const struct {
    const char *name;
    double cycles;
} PENALTIES[] = {{"mem", 0.1}, {"l1i", 6},     {"l1d", 4},    {"l2", 12},      {"l3", 80},
                 {"pages", 5}, {"bimodal", 7}, {"gshare", 7}, {"indirect", 14}};

static double penalty_of(const char *feature)
{
    for (size_t i = 0; i < SS_LENGTH(PENALTIES); i++)
        if (strcmp(PENALTIES[i].name, feature) == 0)
            return PENALTIES[i].cycles;
    return 0;
}

static double deviation(const double *values, size_t count, double *mean)
{
    double sum = 0, squares = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i];
    *mean = sum / (double)count;
    for (size_t i = 0; i < count; i++)
        squares += (values[i] - *mean) * (values[i] - *mean);
    return sqrt(squares / (double)count);
}

static void add_column(struct ss_space *space, const char *name, const double *values, double scale)
{
    double mean;
    deviation(values, space->count, &mean);
    for (size_t i = 0; i < space->count; i++)
        ss_space_point(space, i)[space->names.count] = (float)((values[i] - mean) * scale);
    space->trust[space->names.count] = space->names.count ? 0.3 : 1;
    ss_strings_add(&space->names, name);
}

static void add_features(struct ss_space *space, const struct ss_description *description,
                         double *values)
{
    size_t width = description->feature_names.count;
    double mean_cost, mean;
    for (size_t i = 0; i < space->count; i++)
        values[i] = BASE_CPI * (description->insns ? description->insns[i] : 1e5);
    for (size_t f = 0; f < width; f++) {
        double penalty = penalty_of(description->feature_names.items[f]);
        for (size_t i = 0; i < space->count; i++)
            values[i] += penalty * description->features[i * width + f];
    }
    double cost_spread = deviation(values, space->count, &mean_cost) / mean_cost;
    add_column(space, SS_COST_PREDICTOR, values, 1 / mean_cost);
    for (size_t f = 0; f < width; f++) {
        const char *name = description->feature_names.items[f];
        for (size_t i = 0; i < space->count; i++)
            values[i] = description->features[i * width + f];
        double spread = deviation(values, space->count, &mean);
        add_column(space, name, values,
                   spread > 0 ? hypot(penalty_of(name) / mean_cost, cost_spread / spread) : 0);
    }
}

struct ss_space ss_space_new(const struct ss_description *description)
{
    struct ss_space space = {.count = description->population, .n_dims = description->n_dims};
    space.n_dims += description->features ? 1 + description->feature_names.count : 0;
    space.points = SS_NEW(float, space.count *space.n_dims);
    space.roughness = SS_NEW(float, space.count);
    double *values = SS_NEW(double, space.count);
    if (description->features)
        add_features(&space, description, values);
    for (size_t d = 0; d < description->n_dims; d++) {
        char *name = ss_format("code%zu", d + 1);
        for (size_t i = 0; i < space.count; i++)
            values[i] = description->code[i * description->n_dims + d];
        add_column(&space, name, values, 0.3);
        free(name);
    }
    for (size_t i = 0; i < space.count; i++)
        space.roughness[i] = 0.1F;
    free(values);
    return space;
}

void ss_space_clear(struct ss_space *space)
{
    free(space->points);
    free(space->roughness);
    ss_strings_clear(&space->names);
    *space = (struct ss_space){0};
}

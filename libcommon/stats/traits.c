#include "stats/traits.h"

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

static void add_column(struct ss_traits *traits, const char *name, const double *values,
                       double scale)
{
    double mean;
    deviation(values, traits->count, &mean);
    for (size_t i = 0; i < traits->count; i++)
        ss_traits_point(traits, i)[traits->names.count] = (float)((values[i] - mean) * scale);
    traits->trust[traits->names.count] = traits->names.count ? 0.3 : 1;
    ss_strings_add(&traits->names, name);
}

static void add_features(struct ss_traits *traits, const struct ss_description *description,
                         double *values)
{
    size_t width = description->feature_names.count;
    double mean_cost, mean;
    for (size_t i = 0; i < traits->count; i++)
        values[i] = BASE_CPI * (description->insns ? description->insns[i] : 1e5);
    for (size_t f = 0; f < width; f++) {
        double penalty = penalty_of(description->feature_names.items[f]);
        for (size_t i = 0; i < traits->count; i++)
            values[i] += penalty * description->features[i * width + f];
    }
    double cost_spread = deviation(values, traits->count, &mean_cost) / mean_cost;
    add_column(traits, SS_COST_PREDICTOR, values, 1 / mean_cost);
    for (size_t f = 0; f < width; f++) {
        const char *name = description->feature_names.items[f];
        for (size_t i = 0; i < traits->count; i++)
            values[i] = description->features[i * width + f];
        double spread = deviation(values, traits->count, &mean);
        add_column(traits, name, values,
                   spread > 0 ? hypot(penalty_of(name) / mean_cost, cost_spread / spread) : 0);
    }
}

struct ss_traits ss_traits_new(const struct ss_description *description)
{
    struct ss_traits traits = {.count = description->population, .n_dims = description->n_dims};
    traits.n_dims += description->features ? 1 + description->feature_names.count : 0;
    traits.points = SS_NEW(float, traits.count *traits.n_dims);
    traits.roughness = SS_NEW(float, traits.count);
    double *values = SS_NEW(double, traits.count);
    if (description->features)
        add_features(&traits, description, values);
    for (size_t d = 0; d < description->n_dims; d++) {
        char *name = ss_format("code%zu", d + 1);
        for (size_t i = 0; i < traits.count; i++)
            values[i] = description->code[i * description->n_dims + d];
        add_column(&traits, name, values, 0.3);
        free(name);
    }
    for (size_t i = 0; i < traits.count; i++)
        traits.roughness[i] = 0.1F;
    free(values);
    return traits;
}

void ss_traits_clear(struct ss_traits *traits)
{
    free(traits->points);
    free(traits->roughness);
    ss_strings_clear(&traits->names);
    *traits = (struct ss_traits){0};
}

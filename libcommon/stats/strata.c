#include "stats/strata.h"

#include "stats/bisect.h"

#include <math.h>

/* A run of `line`. Cut number c, from 1, turns a piece into the pieces 2c - 1 and 2c. */
struct piece {
    size_t start, count;
    double variance;
};

struct cut {
    size_t piece;
    double spread; /* the relative standard error to expect after it */
};

struct ss_strata {
    struct ss_space space;
    size_t *line; /* the units, each piece's together */
    struct piece *pieces;
    struct cut *cuts; /* the first stands for the uncut workload */
    size_t count;
};

/* The pieces that can still be cut, as a heap with the largest variance on top. */
struct queue {
    const struct piece *pieces;
    size_t *items, count;
};

static bool goes_first(const struct queue *queue, size_t a, size_t b)
{
    double first = queue->pieces[a].variance, second = queue->pieces[b].variance;
    return first > second || (first == second && a < b);
}

static void push(struct queue *queue, size_t piece)
{
    size_t at = queue->count++;
    for (; at && goes_first(queue, piece, queue->items[(at - 1) / 2]); at = (at - 1) / 2)
        queue->items[at] = queue->items[(at - 1) / 2];
    queue->items[at] = piece;
}

static size_t pop(struct queue *queue)
{
    size_t top = queue->items[0], last = queue->items[--queue->count], at = 0;
    for (size_t child; (child = 2 * at + 1) < queue->count; at = child) {
        child += child + 1 < queue->count &&
                 goes_first(queue, queue->items[child + 1], queue->items[child]);
        if (!goes_first(queue, queue->items[child], last))
            break;
        queue->items[at] = queue->items[child];
    }
    queue->items[at] = last;
    return top;
}

static double add_piece(struct ss_strata *strata, size_t index, size_t start, size_t count,
                        struct queue *queue)
{
    double variance = ss_draw_variance(&strata->space, strata->line + start, count);
    strata->pieces[index] = (struct piece){start, count, variance};
    if (count > 1)
        push(queue, index);
    return variance;
}

struct ss_strata *ss_strata_new(const struct ss_description *description, size_t n_strata)
{
    struct ss_strata *strata = SS_NEW(struct ss_strata, 1);
    size_t population = description->population;
    *strata = (struct ss_strata){ss_space_new(description), SS_NEW(size_t, population),
                                 SS_NEW(struct piece, 2 * n_strata), SS_NEW(struct cut, n_strata),
                                 n_strata};
    struct queue queue = {strata->pieces, SS_NEW(size_t, n_strata), 0};
    for (size_t i = 0; i < population; i++)
        strata->line[i] = i;
    double variance = add_piece(strata, 0, 0, population, &queue);
    strata->cuts[0].spread = sqrt(variance) / (double)population;
    for (size_t c = 1; c < n_strata; c++) {
        size_t index = pop(&queue);
        struct piece piece = strata->pieces[index];
        size_t first = ss_bisect(&strata->space, strata->line + piece.start, piece.count);
        variance -= piece.variance;
        variance += add_piece(strata, 2 * c - 1, piece.start, first, &queue);
        variance += add_piece(strata, 2 * c, piece.start + first, piece.count - first, &queue);
        strata->cuts[c] =
            (struct cut){index, queue.count ? sqrt(fmax(variance, 0)) / (double)population : 0};
    }
    free(queue.items);
    return strata;
}

/* Every unit draws a lot, and a piece is represented by its lowest. That makes each piece's unit a
 * uniform choice, and leaves it in place when the piece is cut. */
static size_t *draw_winners(const struct ss_strata *strata, gsl_rng *rng)
{
    size_t n_pieces = 2 * strata->count - 1;
    size_t *winners = SS_NEW(size_t, n_pieces);
    uint64_t *lots = SS_NEW(uint64_t, strata->space.count);
    bool *is_cut = SS_NEW(bool, n_pieces);
    for (size_t unit = 0; unit < strata->space.count; unit++)
        lots[unit] = gsl_rng_get(rng);
    for (size_t c = 1; c < strata->count; c++)
        is_cut[strata->cuts[c].piece] = true;
    for (size_t p = 0; p < n_pieces; p++) {
        const size_t *units = strata->line + strata->pieces[p].start;
        winners[p] = units[0];
        for (size_t i = 1; !is_cut[p] && i < strata->pieces[p].count; i++)
            winners[p] = lots[units[i]] < lots[winners[p]] ? units[i] : winners[p];
    }
    for (size_t c = strata->count - 1; c; c--) {
        size_t first = winners[2 * c - 1], second = winners[2 * c];
        winners[strata->cuts[c].piece] = lots[first] < lots[second] ? first : second;
    }
    free(is_cut);
    free(lots);
    return winners;
}

/* To digits that a file keeps, so that a plan gives the same answer before and after saving. */
static double rounded(double value)
{
    return round(value * 1e7) / 1e7 + 0.0;
}

static void add_predictors(const struct ss_space *space, struct ss_plan *plan)
{
    size_t width = space->names.count;
    for (size_t d = 0; d < width; d++)
        ss_strings_add(&plan->predictor_names, space->names.items[d]);
    plan->predictors = SS_NEW(double, plan->count *width);
    for (size_t i = 0; i < plan->count; i++)
        for (size_t d = 0; d < width; d++)
            plan->predictors[i * width + d] =
                rounded(ss_space_point(space, plan->units[i].unit)[d] * space->trust[d]);
}

void ss_strata_draw(const struct ss_strata *strata, gsl_rng *rng, struct ss_plan *plan)
{
    size_t *winners = draw_winners(strata, rng);
    size_t *stratum_of = SS_NEW(size_t, 2 * strata->count);
    for (size_t c = 0; c < strata->count; c++) {
        size_t old = strata->cuts[c].piece, fresh = 0;
        if (c) {
            fresh = winners[2 * c] == winners[old] ? 2 * c - 1 : 2 * c;
            stratum_of[2 * c - 1] = stratum_of[2 * c] = stratum_of[old];
            stratum_of[fresh] = c;
        }
        ss_plan_add(plan, (struct ss_plan_unit){
                              .unit = winners[fresh],
                              .stratum = c,
                              .parent = stratum_of[old],
                              .joined_units = strata->pieces[fresh].count,
                              .roughness = rounded(strata->space.roughness[winners[fresh]]),
                              .spread = rounded(strata->cuts[c].spread)});
    }
    plan->nested = true;
    ss_plan_weigh_nested(plan);
    add_predictors(&strata->space, plan);
    free(stratum_of);
    free(winners);
}

void ss_strata_free(struct ss_strata *strata)
{
    if (!strata)
        return;
    ss_space_clear(&strata->space);
    free(strata->line);
    free(strata->pieces);
    free(strata->cuts);
    free(strata);
}

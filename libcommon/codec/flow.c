#include "codec/flow.h"

#include "base/map.h"
#include "codec/mixer.h"
#include "stream/code.h"

enum { STACK_DEPTH = 256, PATH_DEPTH = 256, STEADY_RUNS = 32 };

/* How many of the latest choices each path context covers. The quick level has the first two. */
static const unsigned path_lengths[] = {5, 18, 1, 3, 10, 36, 100};

enum { N_PATHS = SS_LENGTH(path_lengths) };

/* One way out of a node. */
struct exit {
    uint32_t first_successor, n_successors;
    struct ss_odds is_new;
};

struct node {
    struct exit exits[2];
    uint32_t outcomes;          /* its latest choices, the last in the lowest bits */
    uint32_t returned_to;       /* for a call: that node plus one, or 0 */
    uint16_t run, previous_run; /* how often it has gone one way on end */
    struct ss_odds breaks_run;
    uint8_t branch, ways;
};

struct frame {
    uint32_t caller;
    uint64_t callers; /* a hash of the innermost two */
};

struct ss_flow {
    struct node *nodes;
    uint32_t n_nodes;
    bool best;
    uint32_t at; /* the current node, and once it is left, how */
    bool taken;
    uint64_t clue;

    /* Successors but the first: a writer looks up their numbers, and a reader their nodes. */
    struct ss_map successors;
    struct frame stack[STACK_DEPTH];
    uint8_t top;
    /* A rolling hash of all choices so far, and its earlier values, give the hash of any span. */
    uint64_t path[PATH_DEPTH], path_powers[N_PATHS];
    uint8_t now;

    struct ss_odds returns_as_before;
    struct ss_number_odds distances[SS_BRANCH_COUNT][2];
    struct ss_mixer mixer;
    struct ss_mixer_kind directions, targets;
};

static const uint64_t path_factor = 0x2545f4914f6cdd1dU;

struct ss_flow *ss_flow_new(uint32_t n_nodes, uint64_t n_steps, bool best)
{
    struct ss_flow *flow = SS_NEW(struct ss_flow, 1);
    flow->nodes = SS_NEW(struct node, n_nodes);
    flow->n_nodes = n_nodes;
    flow->best = best;
    for (unsigned i = 0; i < N_PATHS; i++) {
        flow->path_powers[i] = 1;
        for (unsigned j = 0; j < path_lengths[i]; j++)
            flow->path_powers[i] *= path_factor;
    }
    ss_mixer_init(&flow->mixer, best ? ss_table_bits(8 * n_steps, 22) : ss_table_bits(n_steps, 18));
    return flow;
}

void ss_flow_describe(struct ss_flow *flow, uint32_t node, unsigned branch, enum ss_ways ways)
{
    flow->nodes[node].branch = (uint8_t)branch;
    flow->nodes[node].ways = (uint8_t)ways;
}

SS_HOT void extend_path(struct ss_flow *flow, uint64_t choice)
{
    uint64_t hash = flow->path[flow->now] * path_factor + choice + 1;
    flow->path[++flow->now] = hash;
}

SS_HOT uint64_t path_hash(const struct ss_flow *flow, unsigned i)
{
    return flow->path[flow->now] -
           flow->path[(uint8_t)(flow->now - path_lengths[i])] * flow->path_powers[i];
}

SS_HOT void gather_contexts(const struct ss_flow *flow, const struct node *node, bool best,
                            uint64_t *contexts)
{
    contexts[0] = node->outcomes & 0xf;
    for (unsigned i = 0; i < (best ? N_PATHS : SS_FEW_CONTEXTS - 1); i++)
        contexts[1 + i] = path_hash(flow, i);
    if (!best)
        return;
    contexts[N_PATHS + 1] = node->outcomes & 0xffff;
    contexts[N_PATHS + 2] = ss_fold2(node->run * 2U + (node->outcomes & 1), node->previous_run);
    contexts[N_PATHS + 3] = ss_fold(flow->stack[flow->top].callers, path_hash(flow, 2));
    contexts[N_PATHS + 4] = flow->clue;
}

static uint32_t code_new_successor(struct ss_flow *flow, struct ss_range *range, uint32_t node)
{
    unsigned branch = flow->nodes[flow->at].branch;
    uint32_t near = branch == SS_BRANCH_RETURN ? flow->stack[flow->top].caller : flow->at;
    uint64_t next = near + ss_range_difference(range, &flow->distances[branch][flow->taken],
                                               (uint64_t)node - near);
    range->invalid |= next >= flow->n_nodes;
    return next < flow->n_nodes ? (uint32_t)next : 0;
}

static uint32_t code_choice(struct ss_flow *flow, struct ss_range *range, uint32_t count,
                            uint32_t number)
{
    struct node *from = &flow->nodes[flow->at];
    uint64_t contexts[SS_MANY_CONTEXTS];
    gather_contexts(flow, from, flow->best, contexts);
    number = ss_mixer_choice(&flow->mixer, range, &flow->targets, contexts,
                             flow->best ? SS_MANY_CONTEXTS : SS_FEW_CONTEXTS,
                             ss_fold2(flow->at, flow->taken), count, number);
    if (from->ways != SS_WAY_BOTH)
        from->outcomes = from->outcomes << 4 ^ number;
    return number;
}

/* For all but the usual case, an exit with one successor that is followed again. */
static uint32_t code_successor(struct ss_flow *flow, struct ss_range *range, struct exit *exit,
                               uint32_t node)
{
    uint64_t key = (uint64_t)(flow->at * 2 + flow->taken) << 32;
    uint32_t count = exit->n_successors, number = 0;
    if (!range->reading && node != exit->first_successor) {
        const uint64_t *found = ss_map_get(&flow->successors, key | node);
        number = found ? (uint32_t)*found : count;
    }
    if (count < 2 || ss_range_flag(range, &exit->is_new, number == count)) {
        node = code_new_successor(flow, range, node);
        if (exit->n_successors++ == 0)
            return exit->first_successor = node;
        *ss_map_put(&flow->successors, key | (range->reading ? count : node)) =
            range->reading ? node : count;
    } else if ((number = code_choice(flow, range, count, number)) == 0) {
        node = exit->first_successor;
    } else if (range->reading) {
        node = (uint32_t)*ss_map_put(&flow->successors, key | number);
    }
    extend_path(flow, node);
    return node;
}

SS_HOT uint32_t code_edge(struct ss_flow *flow, struct ss_range *range, uint32_t node)
{
    struct exit *exit = &flow->nodes[flow->at].exits[flow->taken];
    if (exit->n_successors == 1 &&
        !ss_range_flag(range, &exit->is_new, node != exit->first_successor))
        return exit->first_successor;
    return code_successor(flow, range, exit, node);
}

static uint32_t code_return(struct ss_flow *flow, struct ss_range *range, uint32_t node)
{
    uint32_t *returned_to = &flow->nodes[flow->stack[flow->top].caller].returned_to;
    if (!*returned_to || !ss_range_flag(range, &flow->returns_as_before, node + 1 == *returned_to))
        *returned_to = 1 + (*returned_to ? code_edge(flow, range, node)
                                         : code_new_successor(flow, range, node));
    flow->top--;
    return *returned_to - 1;
}

uint32_t ss_flow_enter(struct ss_flow *flow, struct ss_range *range, uint32_t node)
{
    unsigned branch = flow->taken ? flow->nodes[flow->at].branch : SS_BRANCH_NONE;
    if (branch == SS_BRANCH_RETURN)
        return flow->at = code_return(flow, range, node);
    if (branch == SS_BRANCH_CALL || branch == SS_BRANCH_INDIRECT_CALL) {
        uint64_t callers = ss_fold2(flow->stack[flow->top].caller, flow->at);
        flow->stack[++flow->top] = (struct frame){flow->at, callers};
        extend_path(flow, flow->at);
    }
    return flow->at = code_edge(flow, range, node);
}

SS_HOT bool mix_direction(struct ss_flow *flow, struct ss_range *range, bool best, bool taken)
{
    uint64_t contexts[SS_MANY_CONTEXTS];
    gather_contexts(flow, &flow->nodes[flow->at], best, contexts);
    return ss_mixer_bit(&flow->mixer, range, &flow->directions, contexts,
                        best ? SS_MANY_CONTEXTS : SS_FEW_CONTEXTS, (uint64_t)flow->at * 16, taken);
}

bool ss_flow_leave(struct ss_flow *flow, struct ss_range *range, uint64_t clue, bool taken)
{
    struct node *node = &flow->nodes[flow->at];
    flow->clue = clue;
    if (node->ways != SS_WAY_BOTH)
        return flow->taken = node->ways == SS_WAY_TAKEN;

    bool before = node->outcomes & 1;
    if (flow->best)
        taken = mix_direction(flow, range, true, taken);
    else if (node->run < STEADY_RUNS)
        taken = mix_direction(flow, range, false, taken);
    else
        taken = before ^ ss_range_flag(range, &node->breaks_run, taken != before);
    node->previous_run = taken == before || !node->run ? node->previous_run : node->run;
    node->run = taken == before ? node->run + (node->run < UINT16_MAX) : 0;
    node->outcomes = node->outcomes << 1 | taken;
    extend_path(flow, flow->at * 2 + taken);
    return flow->taken = taken;
}

void ss_flow_free(struct ss_flow *flow)
{
    if (!flow)
        return;
    ss_mixer_clear(&flow->mixer);
    ss_map_clear(&flow->successors);
    free(flow->nodes);
    free(flow);
}

/* The hash table of pipeline transitions, and the loop that follows them. */
#include "lib/model/core/grouper/memo.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/model/core/grouper/memory_interface.h"
#include "lib/model/core/grouper/snapshot.h"

#include <stdlib.h>
#include <sys/mman.h>

/*
 * A transition's key holds, from the highest bits down: the number of the block's list of outcomes,
 * whether it was mispredicted, the block, and the state. All but the state is the automaton's input
 * symbol.
 */
enum { STATE_BITS = 18, BLOCK_BITS = 24, OUTCOME_BITS = 21 };
_Static_assert(STATE_BITS + BLOCK_BITS + OUTCOME_BITS + 1 == 64, "a key is one word");
_Static_assert(TP_MAX_BLOCKS <= 1 << BLOCK_BITS, "any block fits");

enum {
    RECENT_BITS = 11,
    MAX_STATE_WORDS = 1 << 21,
    HUGE_PAGE = 2 << 20,
    MIN_SLOTS = 1 << 10,
    SLOTS_PER_TRANSITION = 4, /* at least, so that the first probe nearly always decides */
    NODES_PER_TRANSITION = 4,
};
_Static_assert(MEMO_MAX_TRANSITIONS + RUN_MAX_BLOCKS * TP_MAX_ENTRIES < 1 << OUTCOME_BITS,
               "a run cannot use up the numbers");

/* State zero is never used, so a zeroed slot is free and matches no key. */
struct transition {
    uint64_t key;
    uint32_t next_state;
    uint32_t timing; /* with a timed memory, the root of a tree of queries instead */
};

/* Node zero is never used. A leaf's query is QUERY_END, in the cycle of the last dispatch. */
struct query_node {
    struct memory_query query;
    uint32_t next;   /* the node after a blank reply, or zero; in a leaf, the next state */
    uint32_t timing; /* in a leaf */
};

_Static_assert((NODES_PER_TRANSITION + 1) * MEMO_MAX_TRANSITIONS <= 1 << (64 - REPLY_BITS),
               "a node's number and a reply make one key");

/*
 * Lists of outcomes are numbered as in a trie: `key` is a list's number and one more outcome, and
 * `longer` is the number of the resulting list. List zero is empty. A zeroed entry is valid, since
 * it says that a blank outcome leaves the empty list empty.
 */
struct list_extension {
    uint64_t key;
    uint32_t longer;
};

struct timing_memo {
    const struct grouper_model *model;
    uint32_t most_transitions;
    struct transition *slots; /* open addressing */
    uint32_t mask, transition_count;
    struct interned states;                         /* snapshots; state n is snapshot n - 1 */
    struct map outcome_lists;                       /* the trie: see struct list_extension */
    struct list_extension recent[1 << RECENT_BITS]; /* a cache of that map */

    struct query_node *nodes;
    size_t node_count, node_capacity;
    struct map branches; /* from a node and a reply that is not blank to the next node */

    uint32_t state;
    struct inorder_pipeline *pipeline;
    uint32_t pipeline_state; /* the state of `pipeline`, which may lag behind `state` */
};

static uint64_t symbol_of(uint32_t block, uint32_t input)
{
    return (uint64_t)input << BLOCK_BITS | block;
}

static uint64_t key_of(uint64_t symbol, uint32_t state)
{
    return symbol << STATE_BITS | state;
}

/*
 * A key's home is the first slot probed. The state is added after the multiplication, so that the
 * multiplication for one block need not wait for the previous block's lookup.
 */
static uint32_t home_of(uint64_t symbol, uint32_t state, uint32_t mask)
{
    return ((uint32_t)((symbol * GOLDEN_RATIO) >> 44) + state) & mask;
}

static uint32_t home_of_key(const struct timing_memo *memo, uint64_t key)
{
    return home_of(key >> STATE_BITS, (uint32_t)key & ((1U << STATE_BITS) - 1), memo->mask);
}

/* The slot that holds `key`, or the free one where it belongs. */
static struct transition *find(const struct timing_memo *memo, uint64_t key)
{
    uint32_t at = home_of_key(memo, key);
    while (memo->slots[at].key && memo->slots[at].key != key)
        at = (at + 1) & memo->mask;
    return &memo->slots[at];
}

/* Lookups are scattered, so on small pages most would miss the host's TLB. */
static struct transition *new_slots(uint32_t count)
{
    const size_t bytes = count * sizeof(struct transition);
    const size_t rounded = round_up(bytes, HUGE_PAGE);
    struct transition *slots = bytes < HUGE_PAGE / 4 ? NULL : aligned_alloc(HUGE_PAGE, rounded);
    if (!slots)
        return alloc_zeroed(count, sizeof *slots);
    madvise(slots, rounded, MADV_HUGEPAGE);
    return memset(slots, 0, bytes);
}

static void resize(struct timing_memo *memo, uint32_t slot_count)
{
    struct transition *old = memo->slots;
    const uint32_t old_count = memo->transition_count ? memo->mask + 1 : 0;
    memo->slots = new_slots(slot_count);
    memo->mask = slot_count - 1;
    for (uint32_t i = 0; i < old_count; i++)
        if (old[i].key)
            *find(memo, old[i].key) = old[i];
    free(old);
}

static void forget_transitions(struct timing_memo *memo)
{
    interned_free(&memo->states);
    map_free(&memo->branches);
    memo->node_count = 0;
    memo->transition_count = 0;
    resize(memo, MIN_SLOTS);
}

void memo_forget(struct timing_memo *memo)
{
    forget_transitions(memo);
    map_free(&memo->outcome_lists);
    memset(memo->recent, 0, sizeof memo->recent);
}

struct timing_memo *memo_new(const struct grouper_model *model, uint32_t most_transitions)
{
    struct timing_memo *memo = alloc_zeroed(1, sizeof *memo);
    memo->model = model;
    memo->most_transitions = most_transitions;
    resize(memo, MIN_SLOTS);
    return memo;
}

void memo_free(struct timing_memo *memo)
{
    if (!memo)
        return;
    interned_free(&memo->states);
    map_free(&memo->outcome_lists);
    map_free(&memo->branches);
    free(memo->nodes);
    free(memo->slots);
    free(memo);
}

static void take_state(struct timing_memo *memo)
{
    uint32_t words[SNAPSHOT_MAX_WORDS];
    const size_t length = snapshot_take(memo->pipeline, &memo->model->settings, words);
    memo->state = memo->pipeline_state = intern(&memo->states, words, length) + 1;
}

static void update_pipeline(struct timing_memo *memo)
{
    if (memo->pipeline_state == memo->state)
        return;
    snapshot_restore(memo->pipeline, interned_words(&memo->states, memo->state - 1),
                     interned_length(&memo->states, memo->state - 1));
    memo->pipeline_state = memo->state;
}

static bool is_full(const struct timing_memo *memo)
{
    return memo->transition_count >= memo->most_transitions ||
           memo->states.count >= memo->most_transitions ||
           memo->node_count >= (size_t)NODES_PER_TRANSITION * memo->most_transitions ||
           memo->states.word_count >= MAX_STATE_WORDS;
}

void memo_enter(struct timing_memo *memo, struct inorder_pipeline *pipeline)
{
    if (is_full(memo))
        forget_transitions(memo);
    memo->pipeline = pipeline;
    take_state(memo);
}

void memo_leave(struct timing_memo *memo)
{
    update_pipeline(memo);
}

static struct transition add_transition(struct timing_memo *memo, struct transition transition)
{
    if (memo->transition_count * SLOTS_PER_TRANSITION > memo->mask)
        resize(memo, 2 * (memo->mask + 1));
    memo->transition_count++;
    return *find(memo, transition.key) = transition;
}

static struct transition learn(struct timing_memo *memo, const struct block_run *run,
                               uint32_t position)
{
    update_pipeline(memo);
    if (is_full(memo))
        memo_enter(memo, memo->pipeline);
    const struct block_execution execution =
        run_execution(run, position, outcomes_find(&run->outcomes, position));
    struct transition learnt = {
        .key = key_of(symbol_of(execution.block, run->inputs[position]), memo->state),
        .timing = pipeline_time(memo->pipeline, memo->model, &execution),
    };
    take_state(memo);
    learnt.next_state = memo->state;
    return add_transition(memo, learnt);
}

/*
 * A transition that is found is swapped into its home slot, where follow_transitions looks. The one
 * that it displaces stays in the same cluster, so linear probing still finds it.
 */
static struct transition find_or_learn(struct timing_memo *memo, const struct block_run *run,
                                       uint32_t position)
{
    const uint64_t key =
        key_of(symbol_of(run->blocks[position], run->inputs[position]), memo->state);
    struct transition *slot = find(memo, key), *home = &memo->slots[home_of_key(memo, key)];
    if (!slot->key)
        return learn(memo, run, position);
    const struct transition found = *slot;
    *slot = *home;
    return *home = found;
}

static inline uint32_t extend_list(struct timing_memo *memo, uint32_t list,
                                   struct memory_outcome outcome)
{
    const uint64_t key = (uint64_t)list << 32 | outcome_word(outcome);
    struct list_extension *recent = &memo->recent[(key * GOLDEN_RATIO) >> (64 - RECENT_BITS)];
    if (__builtin_expect(recent->key == key, 1))
        return recent->longer;
    uint32_t longer = map_get(&memo->outcome_lists, key);
    if (longer == MAP_ABSENT) {
        longer = (uint32_t)memo->outcome_lists.count + 1;
        map_put(&memo->outcome_lists, key, longer);
    }
    *recent = (struct list_extension){key, longer};
    return longer;
}

/* Puts the number of each block's list of outcomes into the upper bits of its input. */
static void number_outcomes(struct timing_memo *memo, struct block_run *run)
{
    if (memo->outcome_lists.count >= memo->most_transitions / 2) {
        update_pipeline(memo);
        memo_forget(memo);
        take_state(memo);
    }
    const struct placed_outcome *const outcomes = run->outcomes.items;
    for (size_t i = 0, count = run->outcomes.count; i < count; i++) {
        uint32_t *input = &run->inputs[outcomes[i].position];
        *input = extend_list(memo, *input >> 1, outcomes[i].outcome) << 1 | (*input & 1);
    }
}

/*
 * The inner loop. It follows transitions for as long as each is in its home slot and its timing has
 * already been used in this batch, and returns the position at which it stopped.
 */
static __attribute__((noinline)) size_t
follow_transitions(struct timing_memo *memo, const struct block_run *run, size_t position)
{
    const struct costs *costs = memo->model->costs;
    struct timing_use *const uses = costs->uses;
    uint32_t *const pattern_at = costs->pattern_at + run->first_position;
    const struct transition *const slots = memo->slots;
    const uint32_t *const blocks = run->blocks, mask = memo->mask;
    uint32_t state = memo->state;
    for (const size_t count = run->count; position < count; position++) {
        const uint64_t symbol = symbol_of(blocks[position], run->inputs[position]);
        const struct transition *transition = &slots[home_of(symbol, state, mask)];
        if (transition->key != key_of(symbol, state) ||
            !costs_use_again(&uses[transition->timing], &pattern_at[position]))
            break;
        state = transition->next_state;
    }
    memo->state = state;
    return position;
}

/* ---- With a timed memory ---- */

static uint64_t branch_key(uint32_t node, uint64_t reply)
{
    return (uint64_t)node << REPLY_BITS | reply;
}

/* Returns zero if the node has never had this reply. */
static inline uint32_t node_after(const struct timing_memo *memo, uint32_t node, uint64_t reply)
{
    if (reply == 0)
        return memo->nodes[node].next;
    const uint32_t next = map_get(&memo->branches, branch_key(node, reply));
    return next == MAP_ABSENT ? 0 : next;
}

static uint32_t add_node(struct timing_memo *memo)
{
    memo->node_count++;
    RESERVE(memo->nodes, memo->node_capacity, memo->node_count + 1);
    memo->nodes[memo->node_count] = (struct query_node){0};
    return (uint32_t)memo->node_count;
}

/* Adds the current block's queries and replies to the tree under `key`, and returns their leaf. */
static uint32_t add_path(struct timing_memo *memo, uint64_t key)
{
    uint32_t node = find(memo, key)->timing;
    if (node == 0)
        node = add_transition(memo, (struct transition){key, .timing = add_node(memo)}).timing;
    size_t count = 0;
    const struct answered_query *log = memory_interface_log(memo->model->memory, &count);
    for (size_t i = 0; i < count; i++) {
        const uint64_t reply = reply_word(log[i].reply);
        memo->nodes[node].query = log[i].query;
        uint32_t next = node_after(memo, node, reply);
        if (next == 0) {
            next = add_node(memo);
            if (reply == 0)
                memo->nodes[node].next = next;
            else
                map_put(&memo->branches, branch_key(node, reply), next);
        }
        node = next;
    }
    return node;
}

/* Times a block whose tree lacks its path. Memory repeats the replies that it has given so far. */
static uint32_t learn_path(struct timing_memo *memo, const struct block_run *run, uint32_t position)
{
    update_pipeline(memo);
    if (is_full(memo))
        memo_enter(memo, memo->pipeline);
    const struct block_execution execution = run_execution(run, position, 0);
    const uint64_t key = key_of(symbol_of(execution.block, run->inputs[position]), memo->state);
    const int64_t start = memo->pipeline->now;
    const uint32_t timing = pipeline_time(memo->pipeline, memo->model, &execution);
    take_state(memo);
    const uint32_t leaf = add_path(memo, key);
    memo->nodes[leaf] = (struct query_node){
        {.cycle = (int32_t)(memo->pipeline->now - start), .kind = QUERY_END}, memo->state, timing};
    return leaf;
}

static void follow_trees(struct timing_memo *memo, const struct block_run *run)
{
    struct memory_interface *memory = memo->model->memory;
    struct costs *costs = memo->model->costs;
    for (uint32_t position = 0; position < run->count; position++) {
        const uint64_t symbol = symbol_of(run->blocks[position], run->inputs[position]);
        uint32_t node = find(memo, key_of(symbol, memo->state))->timing;
        while (node != 0 && memo->nodes[node].query.kind != QUERY_END)
            node = node_after(memo, node,
                              reply_word(memory_interface_ask(memory, memo->nodes[node].query)));
        if (node == 0)
            node = learn_path(memo, run, position);
        const struct query_node *leaf = &memo->nodes[node];
        const uint32_t in_batch = run->first_position + position;
        memo->state = leaf->next;
        if (!costs_use_again(&costs->uses[leaf->timing], &costs->pattern_at[in_batch]))
            costs_use(costs, in_batch, leaf->timing);
        memory_interface_end_block(memory, (uint32_t)leaf->query.cycle);
    }
}

void memo_time(struct timing_memo *memo, struct block_run *run)
{
    if (memo->model->memory) {
        follow_trees(memo, run);
        return;
    }
    number_outcomes(memo, run);
    for (uint32_t position = 0;
         (position = (uint32_t)follow_transitions(memo, run, position)) < run->count; position++) {
        const struct transition transition = find_or_learn(memo, run, position);
        memo->state = transition.next_state;
        costs_use(memo->model->costs, run->first_position + position, transition.timing);
    }
}

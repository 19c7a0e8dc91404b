/*
 * The blocks seen so far form a trie whose nodes are steps. Following known code costs one
 * comparison per step and one hash lookup per block. When a limit stops the trie from growing, the
 * current block ends and another begins.
 */
#include "formats/foreign/builder.h"

#include "lib/base/alloc.h"
#include "lib/base/map.h"

#include <stdlib.h>
#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum {
    BATCH_BLOCKS = 1 << 15,
    BATCH_ADDRESSES = 1 << 16,

    CODE_BLOCK_ENTRIES = 64,
    DATA_BLOCK_ENTRIES = 16,
    CHILDREN_PER_NODE = 8,
    COPIES_PER_STEP = 8, /* non-root nodes that one step may occupy */
    DATA_NODES = 4096,   /* the same limit, shared by all steps without an instruction */
    PATTERNS_PER_PC = 16,
    RECENT_ROOTS = 1 << 13,

    NO_NODE = 0, /* the current node between blocks; it has no children */
};

_Static_assert(sizeof(struct step_facts) == 32, "step_facts must have no padding");

/* The steps from a root to here are a block, which is defined when one first ends here. */
struct trie_node {
    struct step_facts facts;
    uint32_t first_access; /* an index into the builder's `patterns` */
    uint32_t parent, first_child, next_sibling;
    uint32_t block; /* or TP_NONE */
    uint8_t depth, block_accesses, children;
    uint8_t copies; /* for a root: how many other nodes hold its step */
};

struct builder {
    struct tp_code *code;
    struct batch_sink sink;

    struct trie_node *nodes;
    size_t node_count, node_capacity;
    struct step_access *patterns;
    size_t pattern_count, pattern_capacity;
    struct map roots;       /* by hash; a collision takes the next key */
    struct map pc_patterns; /* how many roots with accesses a pc has */
    uint32_t data_nodes;
    uint32_t current;

    uint32_t recent_roots[RECENT_ROOTS]; /* by pc: saves hashing a whole step */

    uint64_t sequence;
    uint32_t block_count, address_count;
    uint32_t blocks[BATCH_BLOCKS];
    uint64_t addresses[BATCH_ADDRESSES + TP_MAX_ACCESSES];
};

struct builder *builder_new(struct tp_code *code, struct batch_sink sink)
{
    struct builder *builder = alloc_zeroed(1, sizeof *builder);
    builder->code = code;
    builder->sink = sink;
    builder->node_count = NO_NODE + 1;
    RESERVE(builder->nodes, builder->node_capacity, builder->node_count);
    return builder;
}

void builder_free(struct builder *builder)
{
    free(builder->nodes);
    free(builder->patterns);
    map_free(&builder->roots);
    map_free(&builder->pc_patterns);
    free(builder);
}

/* ---- Blocks and batches ---- */

static enum tp_class class_of(const struct step_facts *facts, const struct step_access *accesses)
{
    if (facts->branch != TP_BRANCH_NONE)
        return TP_CLASS_BRANCH;
    enum tp_class found = TP_CLASS_UNKNOWN;
    for (unsigned i = 0; i < facts->access_count; i++) {
        const enum tp_access_kind kind = accesses[i].kind;
        if (kind == TP_ACCESS_LOAD || kind == TP_ACCESS_MODIFY || kind == TP_ACCESS_OTHER_LOAD)
            return TP_CLASS_LOAD;
        if (kind == TP_ACCESS_STORE)
            found = TP_CLASS_STORE;
    }
    return found;
}

static uint32_t define_block(const struct builder *builder, const struct trie_node *last,
                             struct tp_error *error)
{
    struct tp_entry entries[CODE_BLOCK_ENTRIES];
    struct tp_access accesses[TP_MAX_ACCESSES];
    for (const struct trie_node *node = last; node->depth > 0;
         node = &builder->nodes[node->parent]) {
        const struct step_facts *facts = &node->facts;
        const struct step_access *pattern =
            facts->access_count ? &builder->patterns[node->first_access] : NULL;
        entries[node->depth - 1] = (struct tp_entry){
            .pc = facts->pc,
            .length = facts->length,
            .role = facts->role,
            .insn_class = (uint8_t)class_of(facts, pattern),
            .source_count = facts->source_count,
            .address_source_count = facts->access_count ? facts->source_count : 0,
            .destination_count = facts->destination_count,
            .access_count = facts->access_count,
            .registers = facts->registers,
        };
        for (unsigned i = 0; i < facts->access_count; i++) {
            const uint8_t slot = (uint8_t)(node->block_accesses - facts->access_count + i);
            accesses[slot] = (struct tp_access){
                .size = pattern[i].size, .kind = (uint8_t)pattern[i].kind, .slot = slot};
        }
    }
    const struct tp_block block = {
        .entries = entries,
        .accesses = accesses,
        .target = last->facts.target,
        .module = TP_NONE,
        .entry_count = last->depth,
        .branch = last->facts.branch,
        .branch_entry = last->facts.branch == TP_BRANCH_NONE ? 0 : (uint8_t)(last->depth - 1),
        .taken = last->facts.taken,
    };
    return tp_code_add_block(builder->code, &block, error);
}

static void put_batch(struct builder *builder, uint64_t next_pc)
{
    const struct tp_batch batch = {
        .sequence = builder->sequence++,
        .next_pc = next_pc,
        .blocks = builder->blocks,
        .addresses = builder->addresses,
        .block_count = builder->block_count,
        .address_count = builder->address_count,
    };
    builder->sink.put(builder->sink.context, &batch);
    builder->block_count = builder->address_count = 0;
}

static bool end_block(struct builder *builder, uint64_t next_pc, struct tp_error *error)
{
    if (builder->current == NO_NODE)
        return true;
    struct trie_node *last = &builder->nodes[builder->current];
    if (last->block == TP_NONE)
        last->block = define_block(builder, last, error);
    if (last->block == TP_NONE)
        return false;
    builder->blocks[builder->block_count++] = last->block;
    builder->current = NO_NODE;
    if (builder->block_count == BATCH_BLOCKS || builder->address_count >= BATCH_ADDRESSES)
        put_batch(builder, next_pc);
    return true;
}

/* ---- The trie ---- */

static inline bool is_step(const struct builder *builder, const struct trie_node *node,
                           const struct import_step *step)
{
    if (memcmp(&node->facts, &step->facts, sizeof step->facts) != 0)
        return false;
    for (unsigned i = 0; i < step->facts.access_count; i++)
        if (memcmp(&builder->patterns[node->first_access + i], &step->accesses[i],
                   sizeof step->accesses[i]) != 0)
            return false;
    return true;
}

static uint32_t add_node(struct builder *builder, uint32_t parent, struct step_facts facts,
                         uint32_t first_access)
{
    RESERVE(builder->nodes, builder->node_capacity, builder->node_count + 1);
    builder->nodes[builder->node_count] = (struct trie_node){
        .facts = facts,
        .first_access = first_access,
        .parent = parent,
        .block = TP_NONE,
        .depth = (uint8_t)(builder->nodes[parent].depth + 1),
        .block_accesses = (uint8_t)(builder->nodes[parent].block_accesses + facts.access_count),
    };
    return (uint32_t)builder->node_count++;
}

/* Returns NO_NODE, and a free key, for a step never seen. */
static uint32_t find_root(const struct builder *builder, const struct import_step *step,
                          uint64_t *key)
{
    *key =
        XXH3_64bits(step, sizeof step->facts + step->facts.access_count * sizeof *step->accesses);
    for (;; ++*key) {
        const uint32_t root = map_get(&builder->roots, *key);
        if (root == MAP_ABSENT)
            return NO_NODE;
        if (is_step(builder, &builder->nodes[root], step))
            return root;
    }
}

static uint32_t add_root(struct builder *builder, const struct import_step *step, uint64_t key)
{
    const uint32_t root = add_node(builder, NO_NODE, step->facts, (uint32_t)builder->pattern_count);
    map_put(&builder->roots, key, root);
    RESERVE(builder->patterns, builder->pattern_capacity,
            builder->pattern_count + step->facts.access_count);
    for (unsigned i = 0; i < step->facts.access_count; i++)
        builder->patterns[builder->pattern_count++] = step->accesses[i];
    return root;
}

static bool may_extend(const struct builder *builder, const struct trie_node *root)
{
    const struct trie_node *last = &builder->nodes[builder->current];
    if (builder->current == NO_NODE || last->facts.role != root->facts.role ||
        last->facts.branch != TP_BRANCH_NONE || last->children == CHILDREN_PER_NODE ||
        last->block_accesses + root->facts.access_count > TP_MAX_ACCESSES)
        return false;
    if (root->facts.role == TP_ROLE_DATA)
        return last->depth < DATA_BLOCK_ENTRIES && builder->data_nodes < DATA_NODES;
    return last->depth < CODE_BLOCK_ENTRIES && root->copies < COPIES_PER_STEP &&
           root->facts.pc == last->facts.pc + last->facts.length;
}

/* For a step that is no child of the current node: makes it one, or starts a block with it. */
static bool leave_known_path(struct builder *builder, uint32_t root, struct tp_error *error)
{
    const struct trie_node *node = &builder->nodes[root];
    if (!may_extend(builder, node)) {
        const bool ended = end_block(builder, node->facts.pc, error);
        builder->current = root;
        return ended;
    }
    if (node->facts.role == TP_ROLE_DATA)
        builder->data_nodes++;
    else
        builder->nodes[root].copies++;
    const uint32_t child = add_node(builder, builder->current, node->facts, node->first_access);
    struct trie_node *last = &builder->nodes[builder->current];
    builder->nodes[child].next_sibling = last->first_child;
    last->first_child = child;
    last->children++;
    builder->current = child;
    return true;
}

bool builder_add_step(struct builder *builder, const struct import_step *step,
                      struct tp_error *error)
{
    uint32_t child = builder->nodes[builder->current].first_child;
    while (child != NO_NODE && !is_step(builder, &builder->nodes[child], step))
        child = builder->nodes[child].next_sibling;
    if (child != NO_NODE) {
        builder->current = child;
    } else {
        uint64_t key;
        const uint32_t root = find_root(builder, step, &key);
        if (!leave_known_path(builder, root == NO_NODE ? add_root(builder, step, key) : root,
                              error))
            return false;
    }
    for (unsigned i = 0; i < step->facts.access_count; i++)
        builder->addresses[builder->address_count++] = step->addresses[i];
    return true;
}

/* ---- References ---- */

/* A step, as a run of references. If it has no instruction, its pc and length are zero. */
struct reference_group {
    uint64_t pc;
    const struct reference *accesses;
    unsigned length, access_count;
    bool jumps;
};

static inline bool is_group(const struct builder *builder, const struct trie_node *node,
                            struct reference_group group)
{
    const struct step_facts *facts = &node->facts;
    if (facts->pc != group.pc || facts->access_count != group.access_count ||
        facts->taken != group.jumps || facts->length != group.length)
        return false;
    for (unsigned i = 0; i < group.access_count; i++)
        if (memcmp(&builder->patterns[node->first_access + i], &group.accesses[i].access,
                   sizeof(struct step_access)) != 0)
            return false;
    return true;
}

/* Counts a new run of accesses against its instruction; false if that has had too many. */
static bool admit_pattern(struct builder *builder, const struct step_facts *facts)
{
    if (facts->role == TP_ROLE_DATA || facts->access_count == 0)
        return true;
    const uint32_t known = map_get(&builder->pc_patterns, facts->pc);
    if (known == PATTERNS_PER_PC)
        return false;
    map_put(&builder->pc_patterns, facts->pc, known == MAP_ABSENT ? 1 : known + 1);
    return true;
}

/* NO_NODE if the group is not admitted. */
static uint32_t root_of_group(struct builder *builder, struct reference_group group)
{
    struct import_step step;
    step.facts = (struct step_facts){
        .pc = group.pc,
        .length = (uint16_t)group.length,
        .role = group.length ? TP_ROLE_EXECUTED : TP_ROLE_DATA,
        .branch = group.jumps ? TP_BRANCH_OTHER : TP_BRANCH_NONE,
        .taken = group.jumps,
        .access_count = (uint8_t)group.access_count,
    };
    for (unsigned i = 0; i < group.access_count; i++)
        step.accesses[i] = group.accesses[i].access;
    uint64_t key;
    const uint32_t root = find_root(builder, &step, &key);
    return root == NO_NODE && admit_pattern(builder, &step.facts) ? add_root(builder, &step, key)
                                                                  : root;
}

static bool add_apart(struct builder *builder, struct reference_group group,
                      struct tp_error *error);

static inline __attribute__((always_inline)) bool
add_group(struct builder *builder, struct reference_group group, struct tp_error *error)
{
    uint32_t child = builder->nodes[builder->current].first_child;
    while (child != NO_NODE && !is_group(builder, &builder->nodes[child], group))
        child = builder->nodes[child].next_sibling;
    if (child != NO_NODE) {
        builder->current = child;
    } else {
        const uint64_t place = group.length ? group.pc ^ group.pc >> 12 ^ group.jumps
                                            : group.accesses->access.size * TP_ACCESS_KIND_COUNT +
                                                  (uint64_t)group.accesses->access.kind;
        uint32_t *root = &builder->recent_roots[place % RECENT_ROOTS];
        if (!is_group(builder, &builder->nodes[*root], group))
            *root = root_of_group(builder, group);
        if (*root == NO_NODE)
            return add_apart(builder, group, error);
        if (!leave_known_path(builder, *root, error))
            return false;
    }
    for (unsigned i = 0; i < group.access_count; i++)
        builder->addresses[builder->address_count++] = group.accesses[i].address;
    return true;
}

static bool add_data(struct builder *builder, const struct reference *access,
                     struct tp_error *error)
{
    return add_group(builder, (struct reference_group){.accesses = access, .access_count = 1},
                     error);
}

/*
 * In a filtered trace any accesses may follow a fetch. Once an instruction has had too many
 * different runs of them, further runs are added as accesses without an instruction.
 */
static bool add_apart(struct builder *builder, struct reference_group group, struct tp_error *error)
{
    struct reference_group fetch = group;
    fetch.access_count = 0;
    bool added = add_group(builder, fetch, error);
    for (unsigned i = 0; added && i < group.access_count; i++)
        added = add_data(builder, &group.accesses[i], error);
    return added;
}

bool builder_take_references(struct builder *builder, struct reference *references, size_t *count,
                             bool last, struct tp_error *error)
{
    const struct reference *at = references, *const end = references + *count;
    while (at < end) {
        if (at->access.kind != REFERENCE_FETCH) {
            if (!add_data(builder, at++, error))
                return false;
            continue;
        }
        struct reference_group group = {
            .pc = at->address, .accesses = at + 1, .length = at->access.size};
        const struct reference *next = at + 1;
        for (; next < end && next->access.kind != REFERENCE_FETCH &&
               group.access_count < STEP_ACCESSES;
             next++)
            group.access_count++;
        if (next == end && !last)
            break;
        group.jumps = next < end && next->address != group.pc + group.length &&
                      next->address != group.pc && next->access.kind == REFERENCE_FETCH;
        if (!add_group(builder, group, error))
            return false;
        at = next;
    }
    *count = (size_t)(end - at);
    memmove(references, at, *count * sizeof *at);
    return true;
}

bool builder_finish(struct builder *builder, struct tp_error *error)
{
    if (!end_block(builder, 0, error))
        return false;
    if (builder->block_count > 0)
        put_batch(builder, 0);
    return true;
}

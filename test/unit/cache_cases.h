/* Seeded random machines and traces for the cache tests. */
#pragma once

#include "lib/base/alloc.h"
#include "lib/model/machines/machines.h"
#include "lib/model/memory/plan.h"
#include "test/unit/check.h"

enum { CASE_BLOCKS = 40, CASE_BATCHES = 6, CASE_BATCH_BLOCKS = 700, CASE_MAX_ENTRIES = 14 };

/* What a case may use, beyond the features that every one may. */
struct case_features {
    bool cores, prefetchers, upkeep, counting_switches;
};

struct trace {
    struct tp_code *code;
    struct tp_batch batches[CASE_BATCHES];
};

static inline bool one_in(struct random *random, uint32_t chances)
{
    return random_below(random, chances) == 0;
}

static inline void set_word(struct config *config, const char *section, const char *name,
                            const char *word)
{
    struct tp_error error;
    char *key = alloc_printf("%s.%s", section, name);
    if (!CHECK(config_set(config, key, word, "test", &error)))
        printf("# %s\n", error.message);
    free(key);
}

static inline void set_number(struct config *config, const char *section, const char *name,
                              uint32_t value)
{
    char *word = alloc_printf("%u", value);
    set_word(config, section, name, word);
    free(word);
}

/* Returns the number of lines. Some sets are wide enough for the hash table and the queue. */
static inline uint32_t set_random_shape(struct config *config, const char *section,
                                        struct random *random)
{
    const bool wide = one_in(random, 8);
    const uint32_t ways = 1 + random_below(random, wide ? 160 : 8);
    set_number(config, section, "ways", ways);
    set_word(config, section, "replacement",
             replacement_names[random_below(random, REPLACEMENT_COUNT)]);
    return ways * (1 + random_below(random, wide ? 2 : 16));
}

static inline void set_random_cache(struct config *config, unsigned level, enum side side,
                                    uint32_t usual_line, struct case_features features,
                                    struct random *random)
{
    const char *name = cache_name(level, side);
    const uint32_t line = one_in(random, 3) ? 4U << random_below(random, 7) : usual_line;
    set_number(config, name, "line", line);
    set_number(config, name, "size", line * set_random_shape(config, name, random));
    if (one_in(random, 4))
        set_number(config, name, "sub_block", line >> random_below(random, 6));
    if (one_in(random, 4))
        set_word(config, name, "write_policy", "through");
    if (one_in(random, 4))
        set_word(config, name, "write_allocate", one_in(random, 2) ? "off" : "whole");
    if (level > 0 && one_in(random, 2))
        set_word(config, name, "inclusion", one_in(random, 4) ? "inclusive" : "exclusive");
    if (features.prefetchers && one_in(random, 5))
        set_word(config, name, "prefetch",
                 prefetcher_names[random_below(random, PREFETCHER_COUNT)]);
}

static inline void set_random_switches(struct config *config, struct case_features features,
                                       struct random *random)
{
    set_number(config, "pages", "size", 256U << random_below(random, 3));
    set_number(config, "pages", "colors", 1U << random_below(random, 3));
    if (one_in(random, 2))
        set_word(config, "pages", "mapping", one_in(random, 2) ? "first-touch" : "random");
    if (features.cores && one_in(random, 2)) {
        set_number(config, "cache", "cores", 2 + random_below(random, 3));
        set_number(config, "cache", "private_levels", random_below(random, 4));
    }
    set_number(config, "cache", "software_prefetch",
               features.prefetchers ? random_below(random, 3) : 0);
    if (features.upkeep && one_in(random, 20))
        set_number(config, "cache", "flush_interval", 5000);
    if (features.counting_switches && one_in(random, 10))
        set_word(config, "cache", "classify", "on");
    if (features.counting_switches && one_in(random, 4))
        set_word(config, "cache", "line_crossing", one_in(random, 2) ? "once" : "ignore");
}

/* Tries until a machine is accepted. */
static inline struct memory_spec random_machine(struct case_features features,
                                                struct random *random)
{
    struct memory_spec spec;
    struct tp_error error;
    const unsigned levels = 1 + random_below(random, CACHE_LEVELS);
    for (bool accepted = false; !accepted;) {
        struct config *config = config_new(machine_key_groups);
        const uint32_t line = 16U << random_below(random, 3);
        bool unified = one_in(random, 6);
        for (unsigned level = 0; level < levels; level++, unified |= !one_in(random, 4))
            for (enum side side = 0; side < SIDE_COUNT; side++)
                if (unified ? side == SIDE_UNIFIED : side != SIDE_UNIFIED && !one_in(random, 12))
                    set_random_cache(config, level, side, line, features, random);
        unified = one_in(random, 6);
        for (enum side side = 0; side < SIDE_COUNT; side++)
            if (unified == (side == SIDE_UNIFIED) && !one_in(random, 3))
                set_number(config, tlb_name(side), "entries",
                           set_random_shape(config, tlb_name(side), random));
        set_random_switches(config, features, random);
        accepted = memory_spec_read(&spec, config, &error);
        config_free(config);
    }
    return spec;
}

/* A machine that try_l2_hit serves, which random_machine seldom makes. */
static inline struct memory_spec random_l2_hit_machine(struct random *random)
{
    struct config *config = config_new(machine_key_groups);
    const uint32_t line = 16U << random_below(random, 3), ways = 1 + random_below(random, 5);
    set_number(config, "l1i", "size", 4096);
    set_number(config, "l1d", "line", line);
    set_number(config, "l1d", "ways", ways);
    set_number(config, "l1d", "size", line * ways << random_below(random, 3));
    set_word(config, "l1d", "replacement", one_in(random, 2) ? "lru" : "random");
    if (one_in(random, 2)) {
        set_word(config, "l1d", "write_policy", "through");
        set_word(config, "l1d", "write_allocate", "off");
    }
    const uint32_t lower_line = line << random_below(random, 3);
    set_number(config, "l2", "line", lower_line);
    set_number(config, "l2", "sub_block", one_in(random, 2) ? line : 0);
    set_number(config, "l2", "size", lower_line * set_random_shape(config, "l2", random));
    if (one_in(random, 2))
        set_number(config, "dtlb", "entries", set_random_shape(config, "dtlb", random));
    set_random_switches(config, (struct case_features){.prefetchers = true}, random);
    struct memory_spec spec;
    struct tp_error error;
    if (!CHECK(memory_spec_read(&spec, config, &error)))
        printf("# %s\n", error.message);
    config_free(config);
    return spec;
}

static inline struct tp_access random_access(uint8_t *slot_count, bool upkeep,
                                             struct random *random)
{
    const bool shares = *slot_count > 0 && one_in(random, 3);
    struct tp_access access = {
        .offset = shares ? 8 * ((int32_t)random_below(random, 9) - 4) : 0,
        .size = (uint16_t)(1U << random_below(random, 4)),
        .kind = one_in(random, 3) ? TP_ACCESS_STORE : TP_ACCESS_LOAD,
        .slot = shares ? (uint8_t)random_below(random, *slot_count) : (*slot_count)++,
    };
    if (one_in(random, 20))
        access.size = (uint16_t)(1 + random_below(random, 300));
    if (one_in(random, 12))
        access.kind =
            (uint8_t)random_below(random, upkeep ? TP_ACCESS_KIND_COUNT : TP_ACCESS_COPY_BACK);
    return access;
}

static inline void add_random_block(struct tp_code *code, uint32_t code_bytes, bool upkeep,
                                    struct random *random)
{
    struct tp_entry entries[CASE_MAX_ENTRIES];
    struct tp_access accesses[2 * CASE_MAX_ENTRIES];
    const uint8_t count = (uint8_t)(1 + random_below(random, CASE_MAX_ENTRIES));
    const bool aligned = !one_in(random, 4);
    uint64_t pc = 0x10000 + 4 * random_below(random, code_bytes / 4);
    uint8_t access_count = 0, slot_count = 0;
    for (unsigned i = 0; i < count; i++) {
        const enum tp_role role =
            one_in(random, 8) ? random_below(random, TP_ROLE_COUNT) : TP_ROLE_EXECUTED;
        entries[i] = (struct tp_entry){
            .pc = pc,
            .length = aligned ? 4 : (uint16_t)(1 + random_below(random, 15)),
            .role = (uint8_t)role,
            .access_count = role == TP_ROLE_ANNULLED ? 0 : (uint8_t)(random_below(random, 7) / 3),
        };
        pc += one_in(random, 20) ? -(uint64_t)40 : entries[i].length;
        for (unsigned j = 0; j < entries[i].access_count; j++)
            accesses[access_count++] = random_access(&slot_count, upkeep, random);
    }
    const struct tp_block block = {
        .entries = entries, .accesses = accesses, .module = TP_NONE, .entry_count = count};
    struct tp_error error;
    if (!CHECK(tp_code_add_block(code, &block, &error) != TP_NONE))
        printf("# %s\n", error.message);
}

/* Loops over a few blocks and a few places, so that most things hit and some do not. */
static inline struct tp_batch random_batch(const struct tp_code *code, uint32_t data_bytes,
                                           struct random *random)
{
    uint32_t *ids = alloc_zeroed(CASE_BATCH_BLOCKS, sizeof *ids);
    uint64_t *addresses = alloc_zeroed(CASE_BATCH_BLOCKS * 2 * CASE_MAX_ENTRIES, sizeof *addresses);
    struct tp_batch batch = {.thread = random_below(random, 4),
                             .space = one_in(random, 5),
                             .blocks = ids,
                             .addresses = addresses,
                             .block_count = CASE_BATCH_BLOCKS};
    uint32_t loop = 0;
    uint64_t places[3] = {0x10000, 0x80000, -(uint64_t)64};
    for (uint32_t position = 0; position < batch.block_count; position++) {
        loop = one_in(random, 30) ? random_below(random, CASE_BLOCKS) : loop;
        ids[position] = (loop + random_below(random, 4)) % code->block_count;
        const struct tp_block *block = code->blocks[ids[position]];
        batch.instructions += block->instructions;
        for (unsigned slot = 0; slot < block->slot_count; slot++) {
            uint64_t *place = &places[random_below(random, COUNT_OF(places))];
            if (one_in(random, 25))
                *place = 0x80000 + 8 * random_below(random, data_bytes / 8);
            addresses[batch.address_count++] =
                *place +
                (one_in(random, 16) ? random_below(random, 64) : 8 * random_below(random, 8));
        }
    }
    return batch;
}

static inline struct trace random_trace(struct case_features features, struct random *random)
{
    struct trace trace = {.code = tp_code_new()};
    const uint32_t code_bytes = 256U << random_below(random, 9);
    const uint32_t data_bytes = 256U << random_below(random, 12);
    const bool upkeep = features.upkeep && one_in(random, 4);
    for (unsigned i = 0; i < CASE_BLOCKS; i++)
        add_random_block(trace.code, code_bytes, upkeep, random);
    for (unsigned i = 0; i < CASE_BATCHES; i++)
        trace.batches[i] = random_batch(trace.code, data_bytes, random);
    return trace;
}

static inline void trace_free(struct trace *trace)
{
    for (unsigned i = 0; i < CASE_BATCHES; i++) {
        free((void *)trace->batches[i].blocks);
        free((void *)trace->batches[i].addresses);
    }
    tp_code_free(trace->code);
}

/* A fetch, or one access, as the plainest reading of a batch gives it. */
struct reference {
    struct tp_miss place;
    const struct tp_entry *entry;
    const struct tp_access *access; /* NULL for the fetch */
    uint64_t address;               /* global */
    uint32_t size;
};

/* Returns an array to be freed. */
static inline struct reference *list_references(const struct pages_spec *pages,
                                                const struct tp_code *code,
                                                const struct tp_batch *batch, size_t *count)
{
    struct reference *list = alloc_zeroed(batch->block_count * 3 * CASE_MAX_ENTRIES, sizeof *list);
    const uint64_t *slots = batch->addresses, offset = pages_space_offset(pages, batch->space);
    *count = 0;
    for (uint32_t position = 0; position < batch->block_count; position++) {
        const struct tp_block *block = code->blocks[batch->blocks[position]];
        for (uint8_t i = 0, index = 0; i < block->entry_count; i++) {
            const struct tp_entry *entry = &block->entries[i];
            if (entry->role == TP_ROLE_EXECUTED || entry->role == TP_ROLE_ANNULLED)
                list[(*count)++] = (struct reference){
                    {position, i, TP_FETCH, 0}, entry, NULL, entry->pc + offset, entry->length};
            for (unsigned j = 0; j < entry->access_count; j++, index++) {
                const struct tp_access *access = &block->accesses[index];
                list[(*count)++] = (struct reference){{position, i, index, 0},
                                                      entry,
                                                      access,
                                                      tp_address(access, slots) + offset,
                                                      access->size};
            }
        }
        slots += block->slot_count;
    }
    return list;
}

static inline void check_misses(const struct tp_batch *batch, const struct miss_log *expected)
{
    if (CHECK_EQUAL(batch->miss_count, expected->count) && expected->count > 0)
        CHECK(memcmp(batch->misses, expected->records, expected->count * sizeof *batch->misses) ==
              0);
}

/* CACHE_TEST_SEEDS asks for a longer run. Stops at the first seed that fails, and names it. */
static inline void for_seeds(void (*test)(struct random *), unsigned usual)
{
    const char *asked = getenv("CACHE_TEST_SEEDS");
    const uint64_t count = asked ? strtoull(asked, NULL, 10) : usual;
    for (uint64_t seed = 0; seed < count && check_failures == 0; seed++) {
        test(&(struct random){seed});
        if (check_failures != 0)
            printf("# seed %" PRIu64 "\n", seed);
    }
}

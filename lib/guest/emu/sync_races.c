/* Keeps the last load and store of each word, and each thread's recently tested words. */
#include "lib/guest/emu/sync_races.h"

#include "lib/base/alloc.h"
#include "lib/guest/emu/sync.h"
#include "lib/guest/emu/sync_flags.h"

#include <stdlib.h>

enum { TABLE_BITS = 14, GRANULE_BYTES = 8, GRANT_MASK = (1 << 24) - 1 };
enum { FEWEST_POLLS = 3 }; /* tests of one value that make a racing word a flag */
enum { THREAD_POINTER = 7, STACK_POINTER = 14, FRAME_POINTER = 30 };

/* An integer load or store of a block. */
struct followed_access {
    uint64_t pc;
    struct tp_access access;
    bool on_stack;
    bool tested; /* it is a load that may decide a branch */
    bool polls;  /* it has been seen to */
};

struct followed_block {
    struct followed_access *accesses; /* NULL until the block has been analysed */
    uint8_t count, slot_count;
    bool works; /* it moves floating-point data, or stores outside the stack */
};

struct past_access {
    struct followed_access *by;
    uint32_t thread;
    uint32_t grant : 24; /* how many its thread had had; it may wrap */
    uint32_t bytes : 8;  /* a set, within the granule */
};

struct granule {
    uint64_t key;
    struct past_access load, store;
    uint32_t tests, earlier_tests; /* since the last store, and between that and the one before */
};

struct race_detector {
    struct followed_block *blocks;
    uint32_t *grants; /* for each thread */
    size_t block_capacity, thread_capacity;
    uint64_t count;
    struct granule table[1 << TABLE_BITS];
};

struct race_detector *races_new(void)
{
    return alloc_zeroed(1, sizeof(struct race_detector));
}

void races_free(struct race_detector *races)
{
    if (!races)
        return;
    for (size_t i = 0; i < races->block_capacity; i++)
        free(races->blocks[i].accesses);
    free(races->blocks);
    free(races->grants);
    free(races);
}

uint64_t races_count(const struct race_detector *races)
{
    return races ? races->count : 0;
}

void races_catch_up(struct race_detector *races, uint32_t thread)
{
    RESERVE(races->grants, races->thread_capacity, (size_t)thread + 1);
    races->grants[thread] = (races->grants[thread] + 1) & GRANT_MASK;
}

/* ---- What a block's code shows ---- */

static bool addresses_with(const struct tp_entry *entry, unsigned base)
{
    for (unsigned i = 0; i < entry->address_source_count; i++)
        if (entry->registers[i] == base)
            return true;
    return false;
}

static bool uses_float_register(const struct tp_entry *entry)
{
    for (unsigned i = 0; i < entry->source_count + entry->destination_count; i++)
        if (entry->registers[i] >= TP_SPARC_F0 && entry->registers[i] < TP_SPARC_CCR)
            return true;
    return false;
}

/* A load is assumed to be tested later unless a conditional branch follows it in its block. */
static bool may_decide_branch(const struct tp_block *block, unsigned load)
{
    if (block->branch != TP_BRANCH_CONDITIONAL || load > block->branch_entry)
        return true;
    bool depends[UINT8_MAX + 1] = {false}, any = true;
    for (unsigned index = load; index <= block->branch_entry; index++) {
        const struct tp_entry *entry = &block->entries[index];
        any = index == load;
        for (unsigned i = 0; i < entry->source_count && entry->access_count == 0; i++)
            any |= depends[entry->registers[i]];
        for (unsigned i = 0; i < entry->destination_count; i++)
            depends[entry->registers[entry->source_count + i]] = any;
    }
    return any;
}

static struct followed_block analyse(const struct tp_block *block)
{
    struct followed_block followed = {
        .accesses = alloc_zeroed(block->access_count + 1U, sizeof *followed.accesses),
        .slot_count = block->slot_count};
    for (const struct tp_access *access = block->accesses;
         access < block->accesses + block->access_count; access++) {
        const struct tp_entry *entry = &block->entries[access->entry];
        const bool loads = access->kind == TP_ACCESS_LOAD;
        if (entry->role != TP_ROLE_EXECUTED || (!loads && access->kind != TP_ACCESS_STORE) ||
            addresses_with(entry, THREAD_POINTER))
            continue;
        const bool on_stack =
            addresses_with(entry, STACK_POINTER) || addresses_with(entry, FRAME_POINTER);
        const bool integer = access->size <= GRANULE_BYTES && !uses_float_register(entry);
        followed.works |= !on_stack && !(loads && integer);
        if (integer)
            followed.accesses[followed.count++] = (struct followed_access){
                entry->pc, *access, on_stack,
                .tested = loads && may_decide_branch(block, access->entry)};
    }
    return followed;
}

/* ---- Polling ---- */

void races_note_wait(struct recent_tests *tests, bool yields)
{
    tests->yields = yields;
    for (unsigned i = 0; i < RECENT_TESTS; i++)
        tests->words[i].waited = true;
}

static bool watch(struct space *space, uint64_t address, unsigned size)
{
    struct region_info region;
    if (flags_overlap(space_flags(space), address, size) ||
        !space_region_from(space, address, &region) || !(region.permissions & MAY_WRITE))
        return false;
    space_watch_word(space, address, size);
    return true;
}

/* Searches from the newest entry, since an older one may be of an earlier value. */
static struct tested_word *find_tested(struct recent_tests *tests, uint64_t address)
{
    for (uint32_t back = 1; back <= RECENT_TESTS; back++)
        if (tests->words[(tests->next - back) % RECENT_TESTS].address == address)
            return &tests->words[(tests->next - back) % RECENT_TESTS];
    return NULL;
}

/* `fresh` says that no thread is known to have tested the word since it was last written. */
static bool note_test(const struct thread_run *run, struct followed_access *load, uint64_t address,
                      bool fresh)
{
    struct recent_tests *tests = run->tests;
    /* A delay loop's counter keeps its entry, so that it does not displace the polled word. */
    struct tested_word *word = fresh && !load->on_stack ? NULL : find_tested(tests, address);
    if (!word || fresh) {
        word = word ? word : &tests->words[tests->next++ % RECENT_TESTS];
        *word = (struct tested_word){address, load, tests->work, .reads = !load->on_stack};
        return false;
    }
    if (word->work != tests->work)
        word->reads = 0;
    word->work = tests->work;
    word->reads += !load->on_stack;
    /* A loop that does nothing but test and yield can be put to sleep, once its loads stop. */
    if (word->waited && tests->yields && word->reads >= POLLING_ROUNDS &&
        flags_is_watched(space_flags(run->space), address))
        space_add_flag(run->space, address, load->access.size);
    /* Unoptimised code keeps a loop's limit on the stack, so only a wait is evidence there. */
    const bool polls = word->waited || word->reads == POLLING_ROUNDS;
    word->waited = false;
    if (!polls)
        return false;
    load->polls = word->first_load->polls = true;
    return watch(run->space, address, load->access.size);
}

/* ---- Races ---- */

static bool is_ahead(const struct race_detector *races, struct past_access past,
                     struct past_access now)
{
    return past.bytes & now.bytes && past.thread != now.thread &&
           past.grant == races->grants[past.thread];
}

/* The instructions of a wait are likely to use other words in the same way. */
static void learn(struct space *space, uint64_t address, const struct followed_access *load,
                  const struct followed_access *store, uint32_t tests)
{
    if (load->tested && tests >= FEWEST_POLLS)
        space_add_flag(space, address & ~(uint64_t)(load->access.size - 1), load->access.size);
    if (load->polls || flags_has_user(space_flags(space), load->pc)) {
        space_add_flag_user(space, load->pc);
        space_add_flag_user(space, store->pc);
    }
}

/* Returns what note_test does. `now.by` ran at the cycle of a grant if `on_time`. */
static inline bool follow(struct race_detector *races, const struct thread_run *run,
                          struct past_access now, uint64_t address, bool on_time)
{
    const uint64_t key = address / GRANULE_BYTES ^ (uint64_t)run->space_number << 44;
    struct granule *granule =
        &races->table[(key + (key >> TABLE_BITS) * UINT64_C(0x9e3779b1)) % (1 << TABLE_BITS)];
    if (granule->key != key)
        *granule = (struct granule){.key = key};
    const bool stores = now.by->access.kind == TP_ACCESS_STORE;
    struct past_access *same = stores ? &granule->store : &granule->load;
    struct past_access *other = stores ? &granule->load : &granule->store;
    if (is_ahead(races, *other, now)) {
        /* The store to a flag was on time, and sync.c bounds how far its readers run ahead. */
        races->count +=
            !stores || !flags_overlap(space_flags(run->space), address, now.by->access.size);
        learn(run->space, address, stores ? other->by : now.by, stores ? now.by : other->by,
              stores ? granule->tests : granule->earlier_tests);
        other->bytes = 0;
    }
    if (stores) {
        granule->earlier_tests = granule->tests;
        granule->tests = 0;
    }
    if (on_time)
        now.bytes = 0;
    if (same->thread == now.thread && same->grant == now.grant)
        now.bytes |= same->bytes;
    *same = now;
    return now.by->tested && note_test(run, now.by, address, granule->tests++ == 0);
}

bool races_scan(struct race_detector *races, const struct thread_run *run)
{
    const struct batch_so_far *batch = &run->after;
    /* If the batch filled up, the part of the run that was in it is not examined. */
    const bool whole = run->before.sequence == batch->sequence;
    const uint64_t *slots = batch->addresses + (whole ? run->before.address_count : 0);
    bool on_time = whole && run->on_time, polls = false;
    RESERVE(races->blocks, races->block_capacity, batch->code->block_count);
    RESERVE(races->grants, races->thread_capacity, (size_t)run->thread + 1);
    struct past_access now = {.thread = run->thread,
                              .grant = races->grants[run->thread] & GRANT_MASK};
    for (size_t at = whole ? run->before.block_count : 0; at < batch->block_count; at++) {
        struct followed_block *block = &races->blocks[batch->blocks[at]];
        if (!block->accesses)
            *block = analyse(batch->code->blocks[batch->blocks[at]]);
        run->tests->work += block->works;
        for (now.by = block->accesses; now.by < block->accesses + block->count; now.by++) {
            const uint64_t address = tp_address(&now.by->access, slots);
            now.bytes = (uint8_t)(((1U << now.by->access.size) - 1) << address % GRANULE_BYTES);
            polls |= follow(races, run, now, address, on_time);
        }
        slots += block->slot_count;
        on_time = false;
    }
    return polls;
}

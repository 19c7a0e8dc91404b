/*
 * Decides which accesses are synchronisation points, and detects spinning from the recorded batch.
 */
#include "lib/guest/emu/sync.h"

#include "lib/base/arithmetic.h"
#include "lib/guest/emu/sync_flags.h"

#include <string.h>

enum {
    /*
     * A polling loop that counts its iterations changes a register, so it cannot be put to sleep.
     * To keep it cheap, a grant lets it run one more load without stopping for every this many that
     * have found the same value.
     */
    REPEATS_PER_UNORDERED_LOAD = 16,
    MAX_SPIN_INSTRUCTIONS = 256,
    MAX_LOOP_BLOCKS = 4,
};

/* A word that cannot be read holds all ones. */
static struct polled_word peek(struct space *space, uint64_t address, unsigned size)
{
    struct polled_word word = {address, 0, (uint8_t)min(size, 8)};
    if (space_read(space, address, &word.value, word.size) != FAULT_NONE)
        word.value = UINT64_MAX;
    return word;
}

static bool poll_set_has(const struct poll_set *set, struct polled_word word)
{
    for (unsigned i = 0; i < set->count; i++)
        if (set->words[i].address == word.address && set->words[i].value == word.value)
            return true;
    return false;
}

const struct polled_word *poll_set_changed(const struct poll_set *polled, struct space *space)
{
    for (const struct polled_word *word = polled->words; word < polled->words + polled->count;
         word++)
        if (peek(space, word->address, word->size).value != word->value)
            return word;
    return NULL;
}

static bool use_grant(struct sync_state *sync, const struct decoded_insn *decoded)
{
    const bool granted = sync->granted && sync->pc == decoded->pc;
    sync->granted = false;
    sync->pc = decoded->pc;
    return granted;
}

bool sync_allows_clock(struct sync_state *sync, const struct decoded_insn *decoded)
{
    if (sync->atomics || use_grant(sync, decoded))
        return true;
    sync->kind = TP_ACCESS_MODIFY;
    sync->word = (struct polled_word){0};
    return false;
}

/* An atomic that retries on an unchanged word only reads what it has read before. */
static bool allows_atomic(struct sync_state *sync, struct space *space,
                          const struct decoded_insn *decoded, uint64_t address)
{
    if (!sync->granted && atomic_line_is_private(
                              atomic_table_find(sync->atomics, sync->space, address), sync->thread))
        return true;
    const struct polled_word word = peek(space, address, decoded->access_size);
    const bool retries = sync->atomic_failed && sync->pc == decoded->pc &&
                         sync->word.address == address && sync->word.value == word.value;
    sync->word = word;
    sync->atomic_failed = false;
    return use_grant(sync, decoded) || retries;
}

bool sync_allows_access(struct sync_state *sync, struct space *space,
                        const struct decoded_insn *decoded, uint64_t address)
{
    const enum tp_access_kind kind = decoded->access_kind;
    if (sync->atomics)
        return kind != TP_ACCESS_MODIFY || allows_atomic(sync, space, decoded, address);
    if (sync->alone || kind == TP_ACCESS_PREFETCH || kind == TP_ACCESS_PREFETCH_FOR_STORE)
        return true;
    const bool known = flags_overlap(space_flags(space), address, decoded->access_size);
    const bool makes_flag = kind == TP_ACCESS_MODIFY || decoded->uses_flag;
    if ((!known && !makes_flag) || use_grant(sync, decoded))
        return true;
    const bool loads = kind != TP_ACCESS_STORE && kind != TP_ACCESS_MODIFY;
    const bool watched = flags_is_watched(space_flags(space), address);
    if (loads && watched && !makes_flag)
        return true;
    if (loads && sync->unordered_loads > 0 &&
        poll_set_has(&sync->recent, peek(space, address, decoded->access_size))) {
        sync->unordered_loads--;
        sync->repeats++;
        return true;
    }
    if (makes_flag || watched)
        space_add_flag(space, address, decoded->access_size);
    sync->kind = loads ? TP_ACCESS_LOAD : kind;
    sync->word = (struct polled_word){.address = address, .size = decoded->access_size};
    return false;
}

static void count_repeats(struct sync_state *sync)
{
    struct poll_set *recent = &sync->recent;
    const bool loads = sync->kind == TP_ACCESS_LOAD;
    const bool repeats = loads && poll_set_has(recent, sync->word);
    sync->repeats = repeats ? sync->repeats + 1 : 0;
    sync->unordered_loads = sync->repeats / REPEATS_PER_UNORDERED_LOAD;
    if (loads && !repeats) {
        memmove(&recent->words[1], &recent->words[0], (MAX_POLLED_WORDS - 1) * sizeof sync->word);
        recent->words[0] = sync->word;
        recent->count += recent->count < MAX_POLLED_WORDS;
    }
}

void sync_grant(struct sync_state *sync, const struct cpu *cpu, struct space *space)
{
    sync->granted = cpu->pc == sync->pc;
    sync->word = peek(space, sync->word.address, sync->word.size);
    count_repeats(sync);
    sync->passed_pc = cpu->pc;
    sync->passed_after = cpu->instructions;
    sync->passed_kind = sync->kind;
    sync->passed_word = sync->word;
    sync->passed_registers = cpu->registers;
    sync->passed_callers = cpu->callers;
}

static bool registers_equal(const struct sparc_registers *a, const struct sparc_registers *b)
{
    return memcmp(a->r, b->r, SPARC_DISCARD * sizeof a->r[0]) == 0 &&
           memcmp(a->f.words, b->f.words, sizeof a->f.words) == 0 && a->fsr == b->fsr &&
           a->gsr == b->gsr && a->y == b->y && a->ccr == b->ccr && a->asi == b->asi;
}

/* A loop may keep its counter in a caller's window, and poll in the function that it calls. */
static bool callers_equal(const struct window_stack *a, const struct window_stack *b)
{
    if (a->depth != b->depth)
        return false;
    for (unsigned back = 1; back <= a->depth; back++)
        if (memcmp(&a->windows[(a->next + WINDOW_COUNT - back) % WINDOW_COUNT],
                   &b->windows[(b->next + WINDOW_COUNT - back) % WINDOW_COUNT],
                   sizeof(struct saved_window)) != 0)
            return false;
    return true;
}

/* Adds the words that a block read. Returns false if it changed memory or read too many words. */
static bool add_reads(struct poll_set *polled, const struct tp_block *block, const uint64_t *slots,
                      struct space *space, struct polled_word passed)
{
    for (const struct tp_access *access = block->accesses;
         access < block->accesses + block->access_count; access++) {
        const struct polled_word word = peek(space, tp_address(access, slots), access->size);
        const bool failed_atomic = access->kind == TP_ACCESS_MODIFY &&
                                   word.address == passed.address && word.value == passed.value;
        if (access->size > word.size || (access->kind != TP_ACCESS_LOAD && !failed_atomic))
            return false;
        if (poll_set_has(polled, word))
            continue;
        if (polled->count == MAX_POLLED_WORDS)
            return false;
        polled->words[polled->count++] = word;
    }
    return true;
}

bool sync_is_near_point(const struct sync_state *sync, const struct cpu *cpu)
{
    return cpu->instructions - sync->passed_after <= MAX_SPIN_INSTRUCTIONS;
}

bool sync_has_looped(const struct sync_state *sync, const struct cpu *cpu)
{
    return cpu->pc == sync->passed_pc && cpu->instructions != sync->passed_after &&
           sync_is_near_point(sync, cpu) && sync->word.size != 0 &&
           registers_equal(&cpu->registers, &sync->passed_registers) &&
           callers_equal(&cpu->callers, &sync->passed_callers);
}

bool sync_is_spinning(const struct sync_state *sync, const struct cpu *cpu, struct space *space,
                      const struct recorder *recorder, struct poll_set *polled)
{
    const struct batch_so_far recorded = recorder_so_far(recorder);
    const uint64_t *slots = recorded.addresses;
    uint64_t instructions = 0;
    polled->count = 0;
    for (size_t i = 0; i < recorded.block_count; i++) {
        const struct tp_block *block = recorded.code->blocks[recorded.blocks[i]];
        if (!add_reads(polled, block, slots, space, sync->passed_word))
            return false;
        slots += block->slot_count;
        instructions += block->instructions;
    }
    /* If the counts differ, part of the iteration is in an earlier batch and cannot be checked. */
    return instructions == cpu->instructions - sync->passed_after;
}

/* Whether the last POLLING_ROUNDS runs of `bytes` before `end` are all alike. */
static bool tail_repeats(const uint8_t *end, size_t bytes)
{
    const uint8_t *start = end - POLLING_ROUNDS * bytes;
    return memcmp(start, start + bytes, (POLLING_ROUNDS - 1) * bytes) == 0;
}

static bool is_polling(const struct batch_so_far *recorded, size_t length)
{
    const uint32_t *end = recorded->blocks + recorded->block_count;
    if (recorded->block_count < POLLING_ROUNDS * length ||
        !tail_repeats((const uint8_t *)end, length * sizeof *end))
        return false;
    size_t slots = 0, loads = 0;
    for (const uint32_t *id = end - length; id < end; id++) {
        const struct tp_block *block = recorded->code->blocks[*id];
        for (unsigned i = 0; i < block->access_count; i++)
            if (block->accesses[i].kind != TP_ACCESS_LOAD)
                return false;
        slots += block->slot_count;
        loads += block->access_count;
    }
    return loads > 0 && loads <= MAX_POLLED_WORDS &&
           tail_repeats((const uint8_t *)(recorded->addresses + recorded->address_count),
                        slots * sizeof *recorded->addresses);
}

void sync_find_polling(struct space *space, const struct recorder *recorder)
{
    const struct batch_so_far recorded = recorder_so_far(recorder);
    size_t length = 1;
    while (length <= MAX_LOOP_BLOCKS && !is_polling(&recorded, length))
        length++;
    for (size_t back = 1; length <= MAX_LOOP_BLOCKS && back <= length; back++) {
        const struct tp_block *block =
            recorded.code->blocks[recorded.blocks[recorded.block_count - back]];
        for (unsigned i = 0; i < block->access_count; i++)
            space_add_flag_user(space, block->entries[block->accesses[i].entry].pc);
    }
}

/* Records results, and the changes to registers and memory that no traced instruction explains. */
#include "lib/guest/emu/value_recorder.h"

#include "lib/base/alloc.h"
#include "lib/base/sparse.h"
#include "lib/guest/emu/soft_tlb.h"
#include "lib/guest/emu/windows.h"
#include "lib/isa/sparc/execute.h"
#include "lib/isa/sparc/numbered.h"

#include <endian.h>
#include <stdlib.h>

enum {
    REMEMBERED_SPACES = 64, /* so that those of ended processes do not pile up */
    REMEMBERED_FACTS = 4096,
    CODE_RADIUS = 2 << 20, /* how far from a pc its code is recorded, for wrong paths to run */
    BYTES_PER_INSTRUCTION = 16,
    MAX_STATE_WORDS = TP_SPARC_REGISTER_COUNT + TP_MAX_CALLERS * TP_CALLER_REGISTERS,
};

_Static_assert((int)PAGE_BYTES == TP_VALUE_PAGE && (int)PAGE_BYTES == SPARSE_PAGE_BYTES &&
                   (int)MAX_WINDOW_DEPTH == TP_MAX_CALLERS,
               "the format describes this machine");

struct register_state {
    uint32_t thread, space, size;
    uint64_t words[MAX_STATE_WORDS];
};

struct known_space {
    struct sparse_memory memory;
    uint32_t number;
    uint64_t last_used; /* zero if this place is free */
};

struct known_facts {
    uint64_t key; /* the word, %asi and a bit that is always set */
    struct sparc_facts facts;
};

struct value_recorder {
    struct value_place place;
    struct space *space;
    struct known_space spaces[REMEMBERED_SPACES], *known;
    uint64_t space_changes;
    struct register_state paused; /* what a reader will take the registers to be */
    bool running;

    const struct sparc_facts *facts; /* of the current instruction */
    uint64_t address;
    struct known_facts known_facts[REMEMBERED_FACTS];

    uint64_t *results;
    struct tp_change *changes; /* their bytes are kept in order in `bytes` */
    uint8_t *bytes;
    size_t result_count, change_count, byte_count;
    size_t result_capacity, change_capacity, byte_capacity;
};

struct value_recorder *value_recorder_new(void)
{
    return alloc_zeroed(1, sizeof(struct value_recorder));
}

void value_recorder_free(struct value_recorder *values)
{
    if (!values)
        return;
    for (size_t i = 0; i < REMEMBERED_SPACES; i++)
        sparse_free(&values->spaces[i].memory);
    free(values->results);
    free(values->changes);
    free(values->bytes);
    free(values);
}

static void add_change(struct value_recorder *values, enum tp_change_kind kind, uint64_t address,
                       const void *bytes, size_t size)
{
    RESERVE(values->changes, values->change_capacity, values->change_count + 1);
    values->changes[values->change_count++] = (struct tp_change){.address = address,
                                                                 .position = values->place.position,
                                                                 .size = (uint32_t)size,
                                                                 .kind = (uint8_t)kind};
    RESERVE(values->bytes, values->byte_capacity, values->byte_count + size);
    if (size != 0)
        memcpy(values->bytes + values->byte_count, bytes, size);
    values->byte_count += size;
}

static void add_result(struct value_recorder *values, uint64_t value)
{
    RESERVE(values->results, values->result_capacity, values->result_count + 1);
    values->results[values->result_count++] = value;
}

/* What cannot be read is zeros, as it is to a load that does not fault. */
static const uint8_t *guest_bytes(const struct value_recorder *values, uint64_t address)
{
    static const uint8_t zeros[PAGE_BYTES];
    enum memory_fault fault;
    const uint8_t *bytes = space_locate(values->space, address, 1, MAY_READ, &fault);
    return bytes ? bytes : zeros + address % PAGE_BYTES;
}

/*
 * Records a new page whole. For a known page it records only the bytes that differ, because
 * accesses to the others may still be in a reader's pipeline.
 */
static void record_page(struct value_recorder *values, uint64_t page)
{
    const uint8_t *now = guest_bytes(values, page);
    uint8_t *known = sparse_find(&values->known->memory, page);
    if (!known)
        add_change(values, TP_CHANGE_MEMORY, page, now, PAGE_BYTES);
    for (size_t start = 0, end; known && start < PAGE_BYTES; start = end + 1) {
        for (end = start; end < PAGE_BYTES && known[end] != now[end];)
            end++;
        if (end != start)
            add_change(values, TP_CHANGE_MEMORY, page + start, now + start, end - start);
    }
    memcpy(sparse_add(&values->known->memory, page), now, PAGE_BYTES);
}

static void before_reading(struct value_recorder *values, uint64_t address, size_t size)
{
    for (size_t part; size != 0; address += part, size -= part) {
        part = sparse_part(address, size);
        const uint8_t *known = sparse_find(&values->known->memory, address);
        if (!known || memcmp(known, guest_bytes(values, address), part) != 0)
            record_page(values, address - address % PAGE_BYTES);
    }
}

/* The bytes that an access leaves in memory are results. */
static void add_contents(struct value_recorder *values, uint64_t address, unsigned size)
{
    uint8_t bytes[SPARC_BLOCK_SIZE];
    for (size_t done = 0, part; done < size; done += part) {
        part = sparse_part(address + done, size - done);
        memcpy(bytes + done, guest_bytes(values, address + done), part);
        uint8_t *known = sparse_find(&values->known->memory, address + done);
        if (known)
            memcpy(known, bytes + done, part);
    }
    for (unsigned done = 0; done < size; done += sizeof(uint64_t))
        add_result(values, sparc_bytes_value(bytes + done, size - done));
}

static void record_code(struct value_recorder *values, uint64_t pc)
{
    struct region_info region;
    if (sparse_find(&values->known->memory, pc) || !space_region_from(values->space, pc, &region) ||
        region.start > pc || !(region.permissions & MAY_EXECUTE)) {
        before_reading(values, pc & ~UINT64_C(3), INSTRUCTION_BYTES);
        return;
    }
    const uint64_t page = pc - pc % PAGE_BYTES;
    const uint64_t end = region.end - page > CODE_RADIUS ? page + CODE_RADIUS : region.end;
    for (uint64_t at = page - region.start > CODE_RADIUS ? page - CODE_RADIUS : region.start;
         at != end; at += PAGE_BYTES)
        if (!sparse_find(&values->known->memory, at))
            record_page(values, at);
}

static void choose_space(struct value_recorder *values, uint32_t number)
{
    struct known_space *chosen = values->spaces;
    for (struct known_space *known = chosen; known != values->spaces + REMEMBERED_SPACES; known++) {
        if (known->last_used != 0 && known->number == number) {
            chosen = known;
            break;
        }
        chosen = known->last_used < chosen->last_used ? known : chosen;
    }
    if (chosen->last_used != 0 && chosen->number != number) {
        add_change(values, TP_CHANGE_FORGET, chosen->number, NULL, 0);
        sparse_free(&chosen->memory);
    }
    chosen->number = number;
    chosen->last_used = ++values->space_changes;
    values->known = chosen;
}

static void take_state(const struct value_recorder *values, const struct cpu *cpu,
                       struct register_state *state)
{
    uint64_t *word = state->words;
    for (unsigned number = 0; number < TP_SPARC_REGISTER_COUNT; number++)
        *word++ = htole64(sparc_get_numbered(&cpu->registers, number));
    for (unsigned back = 1; back <= cpu->callers.depth; back++) {
        const unsigned window = (cpu->callers.next + WINDOW_COUNT - back) % WINDOW_COUNT;
        for (unsigned i = 0; i < TP_CALLER_REGISTERS; i++)
            *word++ = htole64(cpu->callers.windows[window].registers[i]);
    }
    state->thread = values->place.thread;
    state->space = values->place.space;
    state->size = (uint32_t)((size_t)(word - state->words) * sizeof *word);
}

static void record_registers(struct value_recorder *values, const struct cpu *cpu)
{
    struct register_state state;
    const struct register_state *paused = &values->paused;
    take_state(values, cpu, &state);
    const bool changed =
        !values->running &&
        (state.thread != paused->thread || state.space != paused->space ||
         state.size != paused->size || memcmp(state.words, paused->words, state.size) != 0);
    if (changed || values->change_count == 0)
        add_change(values, changed ? TP_CHANGE_REGISTERS : TP_CHANGE_CHECKPOINT, cpu->is_32_bit,
                   state.words, state.size);
    values->running = true;
}

void values_begin_block(struct value_recorder *values, struct value_place place,
                        const struct cpu *cpu, struct space *space)
{
    values->place = place;
    values->space = space;
    if (!values->running || values->change_count == 0)
        record_registers(values, cpu);
    if (!values->known || values->known->number != place.space)
        choose_space(values, place.space);
    record_code(values, cpu->pc);
}

void values_pause(struct value_recorder *values, const struct cpu *cpu)
{
    if (values->running)
        take_state(values, cpu, &values->paused);
    values->running = false;
}

void values_skip(struct value_recorder *values)
{
    values->running = false;
    values->paused.size = 0;
}

static bool moves_data(const struct sparc_facts *facts)
{
    return facts->access_size != 0 && facts->insn_class != TP_CLASS_PREFETCH;
}

void values_before(struct value_recorder *values, const struct sparc_insn *insn,
                   const struct cpu *cpu)
{
    const struct sparc_registers *registers = &cpu->registers;
    const uint64_t key = insn->word | (UINT64_C(0x100) | registers->asi) << 32;
    struct known_facts *known = &values->known_facts[insn->word % (REMEMBERED_FACTS - 3)];
    if (known->key != key)
        *known = (struct known_facts){key, sparc_describe(insn, registers->asi)};
    values->facts = &known->facts;
    if (!moves_data(values->facts))
        return;
    values->address = sparc_effective_address(insn, registers->r[insn->rs1],
                                              registers->r[insn->rs2], cpu->is_32_bit);
    before_reading(values, values->address, values->facts->access_size);
}

void values_after(struct value_recorder *values, const struct cpu *cpu)
{
    const struct sparc_facts *facts = values->facts;
    for (unsigned i = 0; i < facts->destination_count; i++)
        add_result(values,
                   sparc_get_numbered(&cpu->registers, facts->registers[facts->source_count + i]));
    if (moves_data(facts) && facts->access_kind != TP_ACCESS_LOAD)
        add_contents(values, values->address, facts->access_size);
}

void values_window(struct value_recorder *values, uint64_t address, unsigned width, bool is_spill)
{
    const size_t size = (size_t)TP_CALLER_REGISTERS * width;
    if (!is_spill)
        before_reading(values, address, size);
    for (size_t done = 0; done < size; done += width)
        add_contents(values, address + done, width);
    if (is_spill)
        before_reading(values, address, size);
}

uint64_t values_batch_cost(const struct value_recorder *values)
{
    return values->change_count + values->byte_count / BYTES_PER_INSTRUCTION +
           values->result_count / 4;
}

/*
 * If an instruction faults, the changes recorded ahead of it belong to no block. This removes them
 * and forgets their pages, so that they are recorded again when needed.
 */
static void drop_trailing_changes(struct value_recorder *values, uint32_t block_count)
{
    for (; values->change_count != 0; values->change_count--) {
        const struct tp_change *change = &values->changes[values->change_count - 1];
        if (change->position < block_count)
            return;
        if (change->kind == TP_CHANGE_MEMORY)
            map_remove(&values->known->memory.index, change->address / PAGE_BYTES);
        values_skip(values);
    }
}

struct tp_column values_end_batch(struct value_recorder *values, const struct tp_code *code,
                                  const struct tp_batch *batch)
{
    drop_trailing_changes(values, batch->block_count);
    const uint8_t *bytes = values->bytes;
    for (size_t i = 0; i < values->change_count; bytes += values->changes[i++].size)
        values->changes[i].bytes = bytes;
    const struct tp_values gathered = {values->results, values->changes,
                                       (uint32_t)values->change_count};
    values->result_count = values->change_count = values->byte_count = 0;
    return batch->block_count ? tp_values_encode(code, batch, &gathered) : (struct tp_column){0};
}

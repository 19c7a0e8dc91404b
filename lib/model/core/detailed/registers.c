/*
 * The physical register file. After a save, the new register window shares physical registers with
 * the old one, because the emulator leaves the old values in it. So physical registers have
 * reference counts. Only the committed map counts references, since every other register belongs to
 * one uop.
 */
#include "formats/bytes.h"
#include "lib/isa/sparc/ieee.h"
#include "lib/isa/sparc/table.h"
#include "lib/model/core/detailed/datapath.h"

#include <stdlib.h>

enum { MAPPED_REGISTERS = TP_SPARC_REGISTER_COUNT + MAP_CALLERS * TP_CALLER_REGISTERS, GROUP = 8 };

static uint32_t *caller(struct register_map *map, unsigned back)
{
    return map->callers[(map->window - back) % MAP_CALLERS];
}

static uint32_t allocate(struct datapath *datapath)
{
    return datapath->free_list[--datapath->free_count];
}

static void unreference(struct datapath *datapath, uint32_t physical)
{
    if (--datapath->references[physical] == 0)
        datapath->free_list[datapath->free_count++] = physical;
}

static void set_committed(struct datapath *datapath, uint32_t *place, uint64_t value)
{
    const uint32_t old = *place;
    *place = allocate(datapath);
    datapath->physical[*place] = value;
    datapath->references[*place] = 1;
    unreference(datapath, old);
}

struct datapath *datapath_new(const struct context *context)
{
    const struct pipeline *pipeline = context->pipeline;
    const uint32_t count = MAPPED_REGISTERS + pipeline->spec.rob * SPARC_MAX_LISTED_REGISTERS;
    struct datapath *datapath = alloc_zeroed(1, sizeof *datapath);
    datapath->executions = alloc_zeroed(context->uop_mask + 1, sizeof(struct uop_execution));
    datapath->physical = alloc_zeroed(count, sizeof *datapath->physical);
    datapath->references = alloc_zeroed(count, sizeof *datapath->references);
    datapath->free_list = alloc_zeroed(count, sizeof *datapath->free_list);
    datapath->value_table =
        alloc_zeroed(pipeline->settings.value_entries, sizeof(struct value_entry));
    datapath->faults.state = pipeline->settings.fault_seed + context->index;
    /* At first every register is physical register zero. */
    datapath->references[0] = MAPPED_REGISTERS;
    for (uint32_t physical = count - 1; physical != 0; physical--)
        datapath->free_list[datapath->free_count++] = physical;
    return datapath;
}

void datapath_free(struct datapath *datapath)
{
    if (!datapath)
        return;
    free(datapath->executions);
    free(datapath->physical);
    free(datapath->references);
    free(datapath->free_list);
    free(datapath->value_table);
    free(datapath);
}

/* Where the map keeps the register that is word `index` of a change. */
static uint32_t *place_of_word(struct register_map *map, uint32_t index)
{
    const uint32_t past = index - TP_SPARC_REGISTER_COUNT;
    return index < TP_SPARC_REGISTER_COUNT
               ? &map->of[index]
               : &caller(map, 1 + past / TP_CALLER_REGISTERS)[past % TP_CALLER_REGISTERS];
}

static uint64_t word_of(const struct tp_change *change, uint32_t index)
{
    return load_u64(change->bytes + index * sizeof(uint64_t));
}

void registers_load(struct datapath *datapath, const struct tp_change *change)
{
    for (uint32_t index = 0; index < change->size / sizeof(uint64_t); index++)
        set_committed(datapath, place_of_word(&datapath->committed, index), word_of(change, index));
    datapath->speculative = datapath->committed;
    datapath->is_32_bit = change->address != 0;
}

bool registers_match(const struct datapath *datapath, const struct tp_change *change,
                     uint64_t *held, uint64_t *wanted)
{
    struct register_map map = datapath->committed;
    for (uint32_t index = 0; index < change->size / sizeof(uint64_t); index++) {
        *held = datapath->physical[*place_of_word(&map, index)];
        *wanted = word_of(change, index);
        if (*held != *wanted)
            return false;
    }
    return true;
}

/* `counted` is the datapath if this is its committed map, and otherwise NULL. */
static inline void assign(struct datapath *counted, uint32_t *to, const uint32_t *from,
                          unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        if (counted) {
            counted->references[from[i]]++;
            unreference(counted, to[i]);
        }
        to[i] = from[i];
    }
}

static inline void update_map(struct datapath *counted, struct register_map *map,
                              const struct uop *uop)
{
    const struct static_op *operation = uop->operation;
    const uint32_t *destinations = execution_of(uop)->destinations;
    if (operation->window_shift > 0) {
        assign(counted, caller(map, 0), &map->of[SPARC_L0], TP_CALLER_REGISTERS);
        assign(counted, &map->of[SPARC_I0], &map->of[SPARC_O0], GROUP);
        map->window++;
    } else if (operation->window_shift < 0) {
        map->window--;
        assign(counted, &map->of[SPARC_O0], &map->of[SPARC_I0], GROUP);
        assign(counted, &map->of[SPARC_L0], caller(map, 0), TP_CALLER_REGISTERS);
    } else if (operation->window_work == WINDOW_FILL) {
        assign(counted, &caller(map, 1)[operation->window_register], destinations, 1);
    }
    for (unsigned i = 0; i < operation->destination_count; i++)
        assign(counted, &map->of[operation->destinations[i]], &destinations[i], 1);
}

void registers_rename(const struct uop *uop)
{
    const struct static_op *operation = uop->operation;
    struct datapath *datapath = uop->context->datapath;
    struct register_map *map = &datapath->speculative;
    struct uop_execution *execution = execution_of(uop);
    for (unsigned i = 0; i < operation->source_count + operation->data_count; i++)
        execution->sources[i] = map->of[operation->sources[i]];
    if (operation->window_work == WINDOW_SPILL)
        execution->sources[0] = caller(map, TP_MAX_CALLERS)[operation->window_register];
    execution->destination_count =
        operation->window_work == WINDOW_FILL ? 1 : operation->destination_count;
    for (unsigned i = 0; i < execution->destination_count; i++)
        execution->destinations[i] = allocate(datapath);
    execution->trapped = execution->predicted = execution->racy = execution->unknown = false;
    update_map(NULL, map, uop);
}

void registers_write(const struct uop *uop, const uint64_t *results)
{
    const struct uop_execution *execution = execution_of(uop);
    for (unsigned i = 0; i < execution->destination_count; i++)
        uop->context->datapath->physical[execution->destinations[i]] = results[i];
}

/*
 * %fsr and %fprs accumulate bits in program order, at commit. That is safe because an instruction
 * that reads or writes them whole drains the pipeline.
 */
static void update_status(struct datapath *datapath, const struct uop *uop)
{
    const struct static_op *operation = uop->operation;
    const struct uop_execution *execution = execution_of(uop);
    uint64_t *fsr = &datapath->physical[datapath->committed.of[TP_SPARC_FSR]];
    datapath->physical[datapath->committed.of[TP_SPARC_FPRS]] |= operation->fprs;
    if (operation->insn.op == SPARC_OP_STFSR || operation->insn.op == SPARC_OP_STXFSR)
        *fsr &= ~(uint64_t)SPARC_FSR_FTT;
    if (!sparc_op_is_fpop(operation->insn.op))
        return;
    *fsr = sparc_fsr_after(*fsr, execution->exceptions);
    const unsigned fcc = operation->insn.cc;
    if (operation->destination_count == 1 && operation->destinations[0] >= TP_SPARC_FCC0 &&
        fcc < SPARC_CC_ICC)
        *fsr = sparc_fsr_with_fcc(*fsr, fcc, datapath->physical[execution->destinations[0]] & 3);
}

void registers_commit(const struct uop *uop)
{
    struct datapath *datapath = uop->context->datapath;
    update_map(datapath, &datapath->committed, uop);
    if (uop->operation->fprs != 0)
        update_status(datapath, uop);
}

void registers_squash(const struct uop *uop)
{
    struct datapath *datapath = uop->context->datapath;
    const struct uop_execution *execution = execution_of(uop);
    for (unsigned i = 0; i < execution->destination_count; i++)
        datapath->free_list[datapath->free_count++] = execution->destinations[i];
}

void registers_recover(struct context *context)
{
    struct datapath *datapath = context->datapath;
    datapath->speculative = datapath->committed;
    for (uint64_t number = context->head; number != context->dispatched; number++)
        if (uop_of(context, number)->has_values)
            update_map(NULL, &datapath->speculative, uop_of(context, number));
}

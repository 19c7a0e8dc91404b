/* Attributes each data access, with its misses and cycles, to the symbol that holds its address. */
#include "lib/analysis/profile/data.h"

#include "lib/base/alloc.h"
#include "lib/isa/sparc/registers.h"

#include <stdlib.h>

/*
 * A variable's key is its object and its symbol's index. Memory without a symbol uses one of these
 * in place of the index.
 */
enum unnamed_memory { MEMORY_STACK = INT32_MAX - 2, MEMORY_OTHER, MEMORY_OF_OBJECT };

/* The symbol that an instruction accessed last, which saves a search if it is accessed again. */
struct recent_symbol {
    uint64_t address, size, epoch;
    uint32_t variable;
};

void data_free(struct data *data)
{
    for (size_t i = 0; i < data->count; i++)
        free(data->variables[i].name);
    free(data->variables);
    free(data->costs);
    free(data->recents);
    map_free(&data->index);
    map_free(&data->present);
}

static uint64_t pair(uint32_t high, uint32_t low)
{
    return (uint64_t)high << 32 | low;
}

static uint32_t variable_for(struct data *data, const struct counted_batch *counted,
                             uint32_t object, uint32_t which, const struct tp_symbol *symbol)
{
    const uint32_t known = map_get(&data->index, pair(object, which));
    if (known != MAP_ABSENT)
        return known;
    char *name = symbol                  ? demangle_name(symbol->name)
                 : which == MEMORY_STACK ? alloc_string("[stack]")
                 : which == MEMORY_OTHER
                     ? alloc_string("[heap and other]")
                     : alloc_printf("[unnamed in %s]", counted->program->objects[object].name);
    RESERVE(data->variables, data->capacity, data->count + 1);
    RESERVE(data->costs, data->cost_capacity, (data->count + 1) * counted->metrics->count);
    data->variables[data->count] = (struct data_variable){name, object};
    map_put(&data->index, pair(object, which), (uint32_t)data->count);
    return (uint32_t)data->count++;
}

static bool covers(const struct tp_module *module, uint64_t address)
{
    return address >= module->start && address < module->end;
}

/*
 * Finds the module that holds an address. Modules of different address spaces may overlap, so those
 * known to be in the current space are preferred.
 */
static uint32_t module_at(const struct data *data, const struct tp_code *code, uint32_t running,
                          uint64_t address)
{
    if (running != TP_NONE && covers(code->modules[running], address))
        return running;
    const bool space_is_known = map_get(&data->present, pair(data->space, TP_NONE)) != MAP_ABSENT;
    for (uint32_t module = code->module_count; module-- > 0;)
        if (covers(code->modules[module], address) &&
            (!space_is_known || map_get(&data->present, pair(data->space, module)) != MAP_ABSENT))
            return module;
    return TP_NONE;
}

static bool addresses_stack(const struct program *program, const struct tp_entry *entry)
{
    for (uint32_t i = 0; program->is_sparc && i < entry->address_source_count; i++)
        if (entry->registers[i] == TP_SPARC_R0 + SPARC_SP ||
            entry->registers[i] == TP_SPARC_R0 + SPARC_FP)
            return true;
    return entry->role == TP_ROLE_TRAP;
}

static uint32_t find_variable(struct data *data, const struct counted_batch *counted, uint32_t id,
                              uint32_t entry, uint64_t address)
{
    const struct program *program = counted->program;
    struct recent_symbol *recent = &data->recents[program_site(program, id, entry)];
    if (address - recent->address < recent->size && recent->epoch == data->epoch)
        return recent->variable;
    const struct tp_block *block = program->code->blocks[id];
    const uint32_t module = module_at(data, program->code, block->module, address);
    if (module == TP_NONE)
        return variable_for(
            data, counted, NO_OBJECT,
            addresses_stack(program, &block->entries[entry]) ? MEMORY_STACK : MEMORY_OTHER, NULL);
    const uint32_t object = program->module_objects[module];
    const struct tp_symbol *symbol = tp_code_symbol(program->code, module, address);
    if (!symbol)
        return variable_for(data, counted, object, MEMORY_OF_OBJECT, NULL);
    const uint32_t which = (uint32_t)(symbol - program->code->modules[module]->symbols);
    *recent = (struct recent_symbol){symbol->address, symbol->size, data->epoch,
                                     variable_for(data, counted, object, which, symbol)};
    return recent->variable;
}

static void add_module(struct data *data, uint32_t module)
{
    map_put(&data->present, pair(data->space, module), 1);
    map_put(&data->present, pair(data->space, TP_NONE), 1);
    data->epoch++;
}

static void track_modules(struct data *data, const struct counted_batch *counted)
{
    data->epoch += data->space != counted->batch->space;
    data->space = counted->batch->space;
    for (uint32_t i = 0; i < counted->batch->event_count; i++) {
        const struct tp_event *event = &counted->batch->events[i];
        const uint32_t argument = (uint32_t)event->arguments[0];
        if (event->kind == TP_EVENT_MODULE)
            add_module(data, argument);
        if (event->kind != TP_EVENT_SPACE)
            continue;
        for (uint32_t module = 0; module < counted->program->code->module_count; module++)
            if (map_get(&data->present, pair(argument, module)) != MAP_ABSENT)
                add_module(data, module);
    }
}

/* One execution of a block. */
struct data_execution {
    const struct tp_block *block;
    uint32_t position, first_entry;
    uint32_t variables[TP_MAX_ACCESSES]; /* by access */
};

static uint64_t *costs_of(const struct data *data, const struct counted_batch *counted,
                          const struct data_execution *execution, uint32_t access)
{
    return data->costs + (size_t)execution->variables[access] * counted->metrics->count;
}

static void add_accesses(struct data *data, const struct counted_batch *counted,
                         struct data_execution *execution, const uint64_t *slots)
{
    for (uint32_t i = 0; i < execution->block->access_count; i++) {
        const struct tp_access *access = &execution->block->accesses[i];
        if (access->entry < execution->first_entry)
            continue;
        execution->variables[i] =
            find_variable(data, counted, counted->batch->blocks[execution->position], access->entry,
                          tp_address(access, slots));
        const struct tp_entry *entry = &execution->block->entries[access->entry];
        uint64_t *costs = costs_of(data, counted, execution, i);
        costs_add_access(costs, access, 1);
        costs[METRIC_INSTRUCTIONS] += entry->first_access == i && entry->role == TP_ROLE_EXECUTED;
    }
}

static void add_charges(struct data *data, const struct counted_batch *counted,
                        const struct data_execution *execution)
{
    const struct tp_costs *timed = &counted->batch->costs;
    const struct tp_pattern *pattern = &timed->patterns[timed->pattern_at[execution->position]];
    for (uint32_t i = 0; i < pattern->charge_count; i++) {
        const struct tp_charge *charge = &timed->charges[pattern->first_charge + i];
        const struct tp_entry *entry = &execution->block->entries[charge->entry];
        if (entry->access_count && charge->entry >= execution->first_entry)
            costs_add_charge(counted->metrics,
                             costs_of(data, counted, execution, entry->first_access),
                             charge->metric, charge->amount);
    }
}

void data_add(struct data *data, const struct counted_batch *counted)
{
    const struct tp_batch *batch = counted->batch;
    RESERVE(data->recents, data->recent_capacity, counted->program->instruction_count);
    track_modules(data, counted);
    struct data_execution execution = {0};
    size_t first_slot = 0;
    uint32_t next_miss = counted->first_miss;
    for (; execution.position < batch->block_count; execution.position++) {
        execution.block = counted->program->code->blocks[batch->blocks[execution.position]];
        execution.first_entry =
            execution.position == counted->start.position ? counted->start.entry : 0;
        if (execution.position >= counted->start.position && execution.block->access_count) {
            add_accesses(data, counted, &execution, batch->addresses + first_slot);
            if (batch->costs.pattern_at)
                add_charges(data, counted, &execution);
        }
        first_slot += execution.block->slot_count;
        for (; next_miss < batch->miss_count &&
               batch->misses[next_miss].position == execution.position;
             next_miss++) {
            const struct tp_miss *miss = &batch->misses[next_miss];
            if (miss->access != TP_FETCH)
                costs_add_misses(counted->metrics,
                                 costs_of(data, counted, &execution, miss->access), false,
                                 miss->outcome, 1);
        }
    }
}

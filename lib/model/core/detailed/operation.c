/* Decodes a block into the detailed core's static operations, once, by the rules of spec.h. */
#include "lib/model/core/detailed/operation.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/isa/sparc/describe.h"
#include "lib/isa/sparc/registers.h"
#include "lib/isa/sparc/table.h"
#include "lib/model/core/fence.h"

struct block_decoder {
    const struct core_spec *spec;
    const struct tp_block *block;
    unsigned index; /* of the entry */
    struct static_op *first, *next;
};

static struct static_op *add(struct block_decoder *decoder, enum tp_class insn_class)
{
    const struct tp_entry *entry = &decoder->block->entries[decoder->index];
    const struct class_timing *timing = &decoder->spec->classes[insn_class];
    *decoder->next = (struct static_op){
        .entry = entry,
        .sources = entry->registers,
        .latency = (uint16_t)timing->latency,
        .interval = (uint16_t)timing->interval,
        .unit = (uint8_t)timing->unit,
        .stall = STALL_EXECUTE,
        .entry_index = (uint8_t)decoder->index,
        .place = (uint8_t)min((uint64_t)(decoder->next - decoder->first), UINT8_MAX),
        .insn = sparc_decode(entry->word),
    };
    return decoder->next++;
}

static void give_destinations(struct static_op *operation)
{
    const struct tp_entry *entry = operation->entry;
    operation->destination_count = entry->destination_count;
    if (entry->destination_count == 0)
        return;
    operation->destinations = entry->registers + entry->source_count;
    const bool floating = register_file_of(entry) == REGISTERS_FLOATING;
    operation->flags |= floating ? OPERATION_FLOATING_RESULT : OPERATION_INTEGER_RESULT;
}

/* Adds the entry's loads, or its stores. Returns the last of them, or NULL. */
static struct static_op *add_accesses(struct block_decoder *decoder, bool stores,
                                      uint8_t source_count)
{
    const struct tp_entry *entry = &decoder->block->entries[decoder->index];
    struct static_op *operation = NULL;
    for (unsigned i = entry->first_access; i < entry->first_access + entry->access_count; i++) {
        struct tp_access access = decoder->block->accesses[i];
        if (access.kind == TP_ACCESS_MODIFY && entry->insn_class != TP_CLASS_ATOMIC)
            access.kind = stores ? TP_ACCESS_STORE : TP_ACCESS_LOAD;
        if (stores != (access.kind == TP_ACCESS_STORE))
            continue;
        operation = add(decoder, stores ? TP_CLASS_STORE : TP_CLASS_LOAD);
        operation->access = access;
        operation->access_index = (uint8_t)i;
        operation->source_count = source_count;
        if (stores) {
            operation->flags = OPERATION_STORE | OPERATION_TAKES_LOADED;
            operation->data_count = (uint8_t)(entry->source_count - source_count);
        } else if (is_software_prefetch(&access)) {
            operation->flags = OPERATION_LOAD | OPERATION_PREFETCH;
        } else {
            const bool in_order = decoder->spec->consistency == CONSISTENCY_SEQUENTIAL;
            operation->flags = OPERATION_LOAD | (in_order ? OPERATION_FENCE_BEFORE : 0);
            operation->stall = STALL_L1;
        }
    }
    return operation;
}

/* Returns the operation that gives the entry's results. */
static struct static_op *crack(struct block_decoder *decoder, const struct tp_entry *entry)
{
    const enum tp_class insn_class = entry->insn_class;
    const bool computes = entry->access_count == 0 ||
                          (insn_class != TP_CLASS_UNKNOWN &&
                           (insn_class < TP_CLASS_LOAD || insn_class > TP_CLASS_PREFETCH));
    struct static_op *result =
        add_accesses(decoder, false, computes ? entry->address_source_count : entry->source_count);
    if (computes) {
        result = add(decoder, insn_class);
        result->source_count = entry->source_count;
        result->flags = OPERATION_TAKES_LOADED;
    }
    struct static_op *store = add_accesses(decoder, true, entry->address_source_count);
    return result ? result : store;
}

static void add_fences(const struct block_decoder *decoder, const struct tp_entry *entry)
{
    const enum core_metric cause = fence_of(entry);
    if (cause == STALL_BUSY)
        return;
    if (cause != STALL_TRAP || !is_trap_work(decoder->block, decoder->index - 1))
        decoder->first->flags |= OPERATION_FENCE_BEFORE;
    if (cause != STALL_TRAP || !is_trap_work(decoder->block, decoder->index + 1))
        decoder->next[-1].flags |= OPERATION_FENCE_AFTER;
    for (struct static_op *operation = decoder->first; operation != decoder->next; operation++)
        operation->stall = (uint8_t)cause;
}

static bool is_opaque(const struct block_decoder *decoder, const struct tp_entry *entry)
{
    const struct static_op *operation = decoder->first;
    const unsigned count = entry->source_count + entry->destination_count;
    if (decoder->next != operation + 1 || count > SPARC_MAX_LISTED_REGISTERS ||
        operation->access.size > TP_MAX_VALUE_ACCESS)
        return true;
    if (entry->role != TP_ROLE_EXECUTED)
        return count != 0 || (entry->role != TP_ROLE_ANNULLED &&
                              (entry->role != TP_ROLE_TRAP || operation->access_results != 1));
    for (unsigned i = 0; i < count; i++)
        if (entry->registers[i] >= TP_SPARC_REGISTER_COUNT)
            return true;
    const struct sparc_facts facts = sparc_describe(&operation->insn, 0);
    return facts.insn_class != entry->insn_class || facts.window_shift != entry->window_shift ||
           (facts.access_size != 0) != (entry->access_count != 0) ||
           result_count_of(operation) > SPARC_MAX_LISTED_REGISTERS;
}

static void describe_window_work(const struct block_decoder *decoder, struct static_op *operation)
{
    unsigned after = decoder->index;
    while (is_trap_work(decoder->block, after))
        after++;
    operation->window_register = operation->insn.rd % TP_CALLER_REGISTERS;
    operation->window_work = after == decoder->block->entry_count ? WINDOW_KERNEL
                             : operation->flags & OPERATION_STORE ? WINDOW_SPILL
                                                                  : WINDOW_FILL;
}

static void describe_values(const struct block_decoder *decoder, const struct tp_entry *entry)
{
    struct static_op *operation = decoder->first;
    const struct sparc_insn *insn = &operation->insn;
    if (operation->flags & (OPERATION_LOAD | OPERATION_STORE))
        operation->access_results = (uint8_t)tp_access_results(entry, &operation->access);
    if (entry->role == TP_ROLE_TRAP)
        describe_window_work(decoder, operation);
    if (entry->role == TP_ROLE_EXECUTED)
        operation->fprs = sparc_fprs_set_by(insn);
    if (is_opaque(decoder, entry))
        operation->flags |= OPERATION_OPAQUE;
}

static void decode_entry(struct block_decoder *decoder)
{
    const struct tp_block *block = decoder->block;
    const struct tp_entry *entry = &block->entries[decoder->index];
    decoder->first = decoder->next;
    struct static_op *result =
        entry->role == TP_ROLE_ANNULLED ? add(decoder, TP_CLASS_NOP) : crack(decoder, entry);
    decoder->first->flags &= (uint16_t)~OPERATION_TAKES_LOADED;
    if (entry->role != TP_ROLE_ANNULLED)
        give_destinations(result);
    if (entry->role == TP_ROLE_EXECUTED) {
        decoder->first->flags |= OPERATION_COUNTED;
        result->window_shift = entry->window_shift;
    }
    if (entry->role == TP_ROLE_EXECUTED || entry->role == TP_ROLE_ANNULLED)
        decoder->first->flags |= OPERATION_FETCHED;
    add_fences(decoder, entry);
    describe_values(decoder, entry);
    if (block->branch != TP_BRANCH_NONE && decoder->index == block->branch_entry) {
        const bool certain = block->branch == TP_BRANCH_JUMP || block->branch == TP_BRANCH_CALL;
        struct static_op *branch = result->flags & OPERATION_LOAD ? decoder->next - 1 : result;
        branch->branch = block->branch;
        branch->flags |= OPERATION_BRANCH | (certain ? 0 : OPERATION_PREDICTED);
    }
}

static resource_vector needs_of(unsigned flags)
{
    resource_vector needs = one_of(RESOURCE_ROB) + one_of(RESOURCE_ISSUE_QUEUE);
    if (flags & OPERATION_LOAD)
        needs += one_of(RESOURCE_MEMORY_QUEUE) + one_of(RESOURCE_LOAD_QUEUE);
    if (flags & OPERATION_STORE)
        needs += one_of(RESOURCE_MEMORY_QUEUE) + one_of(RESOURCE_STORE_QUEUE);
    if (flags & OPERATION_PREDICTED)
        needs += one_of(RESOURCE_BRANCHES);
    if (flags & OPERATION_FLOATING_RESULT)
        needs += one_of(RESOURCE_FLOATING_REGISTERS);
    else if (flags & OPERATION_INTEGER_RESULT)
        needs += one_of(RESOURCE_INTEGER_REGISTERS);
    return needs;
}

/* Gathers what every execution would otherwise look up. */
static void summarise(struct static_op *operation)
{
    operation->needs = needs_of(operation->flags);
    operation->pc = operation->entry->pc;
    for (unsigned i = 0; i < COUNT_OF(operation->first_sources); i++)
        operation->first_sources[i] =
            i < operation->source_count ? operation->sources[i] : NO_SOURCE;
    operation->first_destination =
        operation->destination_count != 0 ? operation->destinations[0] : NO_DESTINATION;
}

struct static_op *operations_of(const struct tp_block *block, const struct core_spec *spec)
{
    const size_t most = block->entry_count + 2U * block->access_count;
    struct static_op *operations = alloc_zeroed(most, sizeof *operations);
    struct block_decoder decoder = {.spec = spec, .block = block, .next = operations};
    for (; decoder.index < block->entry_count; decoder.index++)
        decode_entry(&decoder);
    decoder.next[-1].flags |= OPERATION_ENDS_BLOCK | (block->taken ? OPERATION_ENDS_TAKEN : 0);
    for (struct static_op *operation = operations; operation != decoder.next; operation++)
        summarise(operation);
    return operations;
}

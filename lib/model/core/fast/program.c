/* Compiles a block into the fast core's operations, once, by the rules of spec.h. */
#include "lib/model/core/fast/program.h"

#include "lib/model/core/fence.h"
#include "lib/model/memory/timed/reservation_table.h"

#include <stdlib.h>
#include <string.h>

struct register_set {
    uint16_t numbers[REGISTER_COUNT];
    uint16_t count;
};

/* The entry that is being compiled, and the registers gathered for its next operation. */
struct block_compiler {
    const struct core_spec *spec;
    const struct tp_block *block;
    const struct tp_entry *entry;
    struct fast_op *next;
    struct register_set sources, destinations, data;
    enum register_file register_file;
};

static void add(struct register_set *set, unsigned number)
{
    set->numbers[set->count++] = (uint16_t)number;
}

static void add_sources(struct block_compiler *compiler, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        add(&compiler->sources, compiler->entry->registers[i]);
}

static void add_destinations(struct block_compiler *compiler)
{
    const struct tp_entry *entry = compiler->entry;
    for (unsigned i = 0; i < entry->destination_count; i++)
        add(&compiler->destinations, entry->registers[entry->source_count + i]);
    compiler->register_file = register_file_of(entry);
}

/* Fills `fixed`, and returns how many are left over. */
static uint16_t place(const struct register_set *set, uint16_t *fixed, uint16_t room,
                      uint16_t filler)
{
    for (uint16_t i = 0; i < room; i++)
        fixed[i] = i < set->count ? set->numbers[i] : filler;
    return set->count > room ? (uint16_t)(set->count - room) : 0;
}

static void place_registers(struct block_compiler *compiler, struct fast_op *op)
{
    const uint16_t sources = place(&compiler->sources, op->sources, OP_SOURCES, REGISTER_READY);
    const uint16_t destinations =
        place(&compiler->destinations, op->destinations, OP_DESTINATIONS, REGISTER_UNUSED);
    const uint16_t data = place(&compiler->data, op->data, OP_DATA_SOURCES, REGISTER_READY);
    op->register_file = (uint8_t)compiler->register_file;
    if (op->register_file != REGISTERS_NONE &&
        compiler->spec->registers[op->register_file] < compiler->spec->rob)
        op->flags |= OP_RENAMES;
    compiler->register_file = REGISTERS_NONE;
    if (compiler->sources.count > NARROW_SOURCES || compiler->destinations.count > 1)
        op->flags |= OP_WIDE;
    compiler->sources.count = compiler->destinations.count = compiler->data.count = 0;
    if (sources + destinations + data == 0)
        return;
    const size_t size = sizeof(uint16_t);
    op->flags |= OP_MORE_REGISTERS;
    op->more = alloc_zeroed(1, sizeof *op->more + ((size_t)sources + destinations + data) * size);
    op->more->source_count = sources;
    op->more->destination_count = destinations;
    op->more->data_count = data;
    memcpy(op->more->numbers, compiler->sources.numbers + OP_SOURCES, sources * size);
    memcpy(op->more->numbers + sources, compiler->destinations.numbers + OP_DESTINATIONS,
           destinations * size);
    memcpy(op->more->numbers + sources + destinations, compiler->data.numbers + OP_DATA_SOURCES,
           data * size);
}

static struct fast_op *emit(struct block_compiler *compiler, enum tp_class insn_class)
{
    const struct class_timing *timing = &compiler->spec->classes[insn_class];
    struct fast_op *op = compiler->next++;
    *op = (struct fast_op){
        .uses =
            timing->interval ? reservation_use(timing->unit) + reservation_use(RESOURCE_ISSUE) : 0,
        .latency = (uint16_t)timing->latency,
        .interval = (uint16_t)timing->interval,
        .entry_index = (uint8_t)(compiler->entry - compiler->block->entries),
        .unit = (uint8_t)timing->unit,
        .stall = STALL_EXECUTE,
        .flags = timing->interval > 1 ? OP_UNPIPELINED : 0,
        .window_shift = compiler->entry->window_shift,
        .pc = compiler->entry->pc,
    };
    if (timing->interval == 0)
        compiler->sources.count = 0;
    place_registers(compiler, op);
    return op;
}

static struct fast_op *emit_access(struct block_compiler *compiler, unsigned index, bool store)
{
    const enum disambiguation policy = compiler->spec->disambiguation;
    if (policy == DISAMBIGUATION_CONSERVATIVE || policy == DISAMBIGUATION_STORE_SETS)
        add(&compiler->sources, REGISTER_STORE_ORDER);
    if (policy == DISAMBIGUATION_CONSERVATIVE && store)
        add(&compiler->destinations, REGISTER_STORE_ORDER);
    struct fast_op *op = emit(compiler, store ? TP_CLASS_STORE : TP_CLASS_LOAD);
    op->flags |= store ? OP_STORE : OP_LOAD;
    op->access_index = (uint8_t)index;
    op->access = compiler->block->accesses[index];
    if (op->access.kind == TP_ACCESS_MODIFY && compiler->entry->insn_class != TP_CLASS_ATOMIC)
        op->access.kind = store ? TP_ACCESS_STORE : TP_ACCESS_LOAD;
    op->counts = (uint64_t)!store << COUNT_LOADS;
    if (is_software_prefetch(&op->access)) {
        op->flags |= OP_PREFETCH;
    } else if (!store) {
        op->stall = STALL_L1;
        if (compiler->spec->consistency == CONSISTENCY_SEQUENTIAL)
            op->flags |= OP_FENCE_BEFORE;
    }
    return op;
}

static bool writes(const struct block_compiler *compiler, unsigned index)
{
    const enum tp_access_kind kind = compiler->block->accesses[index].kind;
    return kind == TP_ACCESS_STORE ||
           (kind == TP_ACCESS_MODIFY && compiler->entry->insn_class != TP_CLASS_ATOMIC);
}

static bool reads(const struct block_compiler *compiler, unsigned index)
{
    return compiler->block->accesses[index].kind != TP_ACCESS_STORE;
}

/* Returns how many there were. */
static unsigned emit_loads(struct block_compiler *compiler, bool computes)
{
    const struct tp_entry *entry = compiler->entry;
    const unsigned end = entry->first_access + entry->access_count;
    unsigned count = 0, last = 0;
    for (unsigned i = entry->first_access; i < end; i++)
        last = reads(compiler, i) ? i : last;
    for (unsigned i = entry->first_access; i < end; i++) {
        if (!reads(compiler, i))
            continue;
        add_sources(compiler, computes ? entry->address_source_count : entry->source_count);
        if (!computes && i == last)
            add_destinations(compiler);
        if (computes || entry->access_count > 1 || writes(compiler, i))
            add(&compiler->destinations, REGISTER_CRACKED + count % CRACKED_REGISTERS);
        emit_access(compiler, i, false);
        count++;
    }
    return count;
}

/* `earlier` is the number of results that the entry's earlier operations pass on. */
static void emit_stores(struct block_compiler *compiler, unsigned earlier)
{
    const struct tp_entry *entry = compiler->entry;
    const unsigned end = entry->first_access + entry->access_count;
    unsigned last = 0;
    for (unsigned i = entry->first_access; i < end; i++)
        last = writes(compiler, i) ? i : last;
    for (unsigned i = entry->first_access; i < end; i++) {
        if (!writes(compiler, i))
            continue;
        add_sources(compiler, entry->address_source_count);
        if (earlier == 0 && i == last)
            add_destinations(compiler);
        for (unsigned k = entry->address_source_count; k < entry->source_count; k++)
            add(&compiler->data, entry->registers[k]);
        for (unsigned k = 0; k < earlier && k < CRACKED_REGISTERS; k++)
            add(&compiler->data, REGISTER_CRACKED + k);
        emit_access(compiler, i, true);
    }
}

static bool is_predicted(const struct block_compiler *compiler)
{
    const struct tp_block *block = compiler->block;
    return compiler->entry == &block->entries[block->branch_entry] && has_predicted_branch(block);
}

static void emit_entry(struct block_compiler *compiler)
{
    const struct tp_entry *entry = compiler->entry;
    const enum tp_class insn_class = entry->insn_class;
    if (entry->role == TP_ROLE_ANNULLED) {
        emit(compiler, TP_CLASS_NOP);
        return;
    }
    const bool only_accesses = insn_class == TP_CLASS_UNKNOWN ||
                               (insn_class >= TP_CLASS_LOAD && insn_class <= TP_CLASS_PREFETCH);
    const bool computes = entry->access_count == 0 || !only_accesses;
    const unsigned loads = emit_loads(compiler, computes);
    if (computes) {
        add_sources(compiler, entry->source_count);
        for (unsigned i = 0; i < loads && i < CRACKED_REGISTERS; i++)
            add(&compiler->sources, REGISTER_CRACKED + i);
        add_destinations(compiler);
        if (entry->access_count != 0)
            add(&compiler->destinations, REGISTER_CRACKED);
        emit(compiler, insn_class);
    }
    emit_stores(compiler, computes ? 1 : loads);
}

static void mark_branch(const struct block_compiler *compiler, struct fast_op *op)
{
    /* The operation that resolves it: its own class if it has one, and otherwise its last. */
    while (op + 1 < compiler->next && op->flags & (OP_LOAD | OP_STORE))
        op++;
    op->flags |= OP_PREDICTED;
    if (compiler->spec->branches < compiler->spec->rob)
        op->flags |= OP_CHECKPOINT;
    op->counts |= UINT64_C(1) << COUNT_BRANCHES;
}

static void mark_entry(const struct block_compiler *compiler, struct fast_op *first)
{
    const struct tp_entry *entry = compiler->entry;
    struct fast_op *last = compiler->next - 1;
    const unsigned index = first->entry_index;
    const bool trap = entry->role == TP_ROLE_TRAP;
    first->counts |= (uint64_t)(entry->role == TP_ROLE_EXECUTED) << COUNT_INSTRUCTIONS;
    const enum core_metric fence = fence_of(entry);
    const bool orders = fence != STALL_BUSY && !trap;
    if (orders || (trap && !is_trap_work(compiler->block, index - 1)))
        first->flags |= OP_FENCE_BEFORE;
    if (orders || (trap && !is_trap_work(compiler->block, index + 1)))
        last->flags |= OP_FENCE_AFTER;
    for (struct fast_op *op = first; (orders || trap) && op <= last; op++)
        op->stall = (uint8_t)fence;
    if (entry->window_shift != 0 && entry->role == TP_ROLE_EXECUTED)
        first->flags |= OP_SHIFTS_WINDOW;
    if (is_predicted(compiler))
        mark_branch(compiler, first);
}

struct fast_block fast_compile(const struct tp_block *block, const struct core_spec *spec,
                               uint32_t fetch_line)
{
    struct fast_op ops[MAX_BLOCK_OPS];
    struct block_compiler compiler = {.spec = spec, .block = block, .next = ops};
    const struct tp_entry *fetched = NULL;
    for (unsigned i = 0; i < block->entry_count; i++) {
        const struct tp_entry *entry = compiler.entry = &block->entries[i];
        struct fast_op *first = compiler.next;
        emit_entry(&compiler);
        mark_entry(&compiler, first);
        if (i + 1 == block->entry_count) {
            compiler.next[-1].flags |= OP_ENDS_BLOCK;
            compiler.next[-1].counts |= UINT64_C(1) << COUNT_BLOCKS;
        }
        if (entry->role != TP_ROLE_EXECUTED && entry->role != TP_ROLE_ANNULLED)
            continue;
        first->flags |= OP_FETCHED;
        if (fetch_line != 0 && (!fetched || (fetched->pc ^ entry->pc) >= fetch_line))
            first->flags |= OP_NEW_LINE;
        fetched = entry;
    }
    return (struct fast_block){
        .ops = alloc_copy(ops, (size_t)(compiler.next - ops), sizeof *ops),
        .slot_count = block->slot_count,
        .taken = block->taken,
        .uses_btb = spec->btb.shape.sets != 0 && block->taken && branch_is_direct(block->branch),
    };
}

void fast_program_free(struct fast_program *program)
{
    for (size_t block = 0; block < program->capacity; block++) {
        for (const struct fast_op *op = program->blocks[block].ops; op; op++) {
            free(op->more);
            if (op->flags & OP_ENDS_BLOCK)
                break;
        }
        free(program->blocks[block].ops);
    }
    free(program->blocks);
    branch_sites_free(&program->sites);
}

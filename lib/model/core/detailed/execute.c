/* The functional units: an operation's results from its operands, by the emulator's semantics. */
#include "lib/isa/sparc/execute.h"
#include "lib/isa/sparc/numbered.h"
#include "lib/isa/sparc/table.h"
#include "lib/model/core/detailed/datapath.h"

#include <string.h>

/* The only bytes that an instruction can see. Reads elsewhere give zeros, and writes are lost. */
struct memory_span {
    uint64_t address;
    unsigned size;
    uint8_t bytes[SPARC_BLOCK_SIZE];
};

static bool read_span(void *owner, uint64_t address, uint8_t *bytes, unsigned size,
                      enum sparc_load_purpose purpose)
{
    (void)purpose;
    const struct memory_span *span = owner;
    const uint64_t offset = address - span->address;
    for (unsigned i = 0; i < size; i++)
        bytes[i] = offset + i < span->size ? span->bytes[offset + i] : 0;
    return true;
}

static bool write_span(void *owner, uint64_t address, const uint8_t *bytes, unsigned size)
{
    struct memory_span *span = owner;
    const uint64_t offset = address - span->address;
    for (unsigned i = 0; i < size; i++)
        if (offset + i < span->size)
            span->bytes[offset + i] = bytes[i];
    return true;
}

static const uint64_t *oracle_results(const struct uop *uop)
{
    return step_of(uop->context, uop->number)->results;
}

static struct sparc_registers *read_operands(const struct uop *uop, unsigned count)
{
    const struct static_op *operation = uop->operation;
    struct datapath *datapath = uop->context->datapath;
    struct sparc_registers *registers = &datapath->scratch;
    const uint32_t *sources = execution_of(uop)->sources;
    if (operation->fprs != 0) {
        registers->fsr = datapath->physical[datapath->committed.of[TP_SPARC_FSR]];
        registers->gsr = datapath->physical[datapath->committed.of[TP_SPARC_GSR]];
    }
    for (unsigned i = 0; i < count; i++)
        sparc_set_numbered(registers, operation->sources[i], datapath->physical[sources[i]]);
    return registers;
}

static void keep_results(const struct uop *uop, const struct sparc_registers *registers)
{
    const struct static_op *operation = uop->operation;
    struct uop_execution *execution = execution_of(uop);
    for (unsigned i = 0; i < operation->destination_count; i++)
        execution->results[i] = sparc_get_numbered(registers, operation->destinations[i]);
    execution->exceptions = registers->fsr & SPARC_ALL_EXCEPTIONS;
}

static void keep_contents(const struct uop *uop, const struct memory_span *span)
{
    const struct static_op *operation = uop->operation;
    uint64_t *results = execution_of(uop)->results + operation->destination_count;
    for (unsigned i = 0; i < operation->access_results; i++)
        results[i] = sparc_bytes_value(&span->bytes[8 * (size_t)i], span->size - 8 * i);
}

static bool run(const struct uop *uop, const struct sparc_insn *insn,
                struct sparc_registers *registers, struct memory_span *span)
{
    /* The clock is no function of any operand. */
    const bool reads_clock = (insn->op == SPARC_OP_RDTICK || insn->op == SPARC_OP_RDSTICK) &&
                             !uop->wrong_path && uop->operation->destination_count != 0;
    const struct sparc_context context = {
        .pc = uop->pc,
        .tick = reads_clock ? oracle_results(uop)[0] : 0,
        .is_32_bit = uop->context->datapath->is_32_bit,
        .owner = span,
        .load = read_span,
        .store = write_span,
    };
    return sparc_execute(insn, registers, &context) == SPARC_TRAP_NONE;
}

void execute_operation(const struct uop *uop)
{
    const struct static_op *operation = uop->operation;
    const struct sparc_insn *insn = &operation->insn;
    struct uop_execution *execution = execution_of(uop);
    struct sparc_registers *registers = read_operands(uop, operation->source_count);
    struct memory_span nothing;
    nothing.size = 0;
    if (sparc_op_class(insn->op) == TP_CLASS_BRANCH) {
        execution->taken = sparc_is_taken(insn, registers);
        execution->target = sparc_operand_sum(insn, registers);
        execution->results[0] = uop->pc;
    } else if (operation->window_shift != 0) {
        execution->results[0] = sparc_operand_sum(insn, registers);
    } else if (insn->op != SPARC_OP_TCC && insn->op != SPARC_OP_FLUSHW) {
        execution->trapped = !run(uop, insn, registers, &nothing);
        keep_results(uop, registers);
    }
    checker_inject_fault(uop);
}

/* A window trap's handler is not in the trace, so its addresses are taken on trust. */
void execute_address(struct uop *uop)
{
    const struct static_op *operation = uop->operation;
    const struct sparc_insn *insn = &operation->insn;
    if (operation->window_work != WINDOW_NONE)
        return;
    const uint64_t *r = read_operands(uop, operation->entry->address_source_count)->r;
    uop->address = sparc_effective_address(insn, r[insn->rs1], r[insn->rs2],
                                           uop->context->datapath->is_32_bit);
}

/* Lays a store's bytes over the span. It need not have issued, so its address is given. */
static bool store_into(const struct uop *uop, uint64_t address, struct memory_span *span)
{
    const struct static_op *operation = uop->operation;
    if (operation->window_work != WINDOW_NONE) {
        const uint64_t *physical = uop->context->datapath->physical;
        uint8_t bytes[sizeof(uint64_t)];
        sparc_value_bytes(bytes, operation->access.size,
                          operation->window_work == WINDOW_SPILL
                              ? physical[execution_of(uop)->sources[0]]
                              : oracle_results(uop)[0]);
        return write_span(span, address, bytes, operation->access.size);
    }
    struct sparc_insn insn = operation->insn;
    insn.rs2 = sparc_address_includes_rs2(&insn) ? SPARC_G0 : insn.rs2;
    insn.rs1 = SPARC_G0;
    insn.immediate = (int64_t)address;
    return run(uop, &insn, read_operands(uop, operation->entry->source_count), span);
}

static bool read_committed(const struct uop *uop, struct memory_span *span)
{
    const struct context *context = uop->context;
    *span = (struct memory_span){.address = uop->address, .size = uop->operation->access.size};
    return images_read(context->setup.images, context->datapath->space, span->address, span->bytes,
                       span->size);
}

void execute_store(const struct uop *uop)
{
    struct memory_span span;
    read_committed(uop, &span);
    execution_of(uop)->trapped = !store_into(uop, uop->address, &span);
    keep_contents(uop, &span);
    checker_inject_fault(uop);
}

static void forward_stores(const struct uop *load, struct memory_span *span)
{
    const struct context *context = load->context;
    for (uint64_t number = context->stores_retired; number != load->store; number++) {
        const struct store_queue_entry *store = queued_store_of(context, number);
        const struct uop *uop = uop_of(context, store->number);
        if (bytes_forwarded(load, store) != 0 && uop->has_values)
            store_into(uop, store->address, span);
    }
}

/* Whether the load read the right address and saw all of its own thread's older stores. */
static bool saw_own_stores(const struct uop *load)
{
    const struct context *context = load->context;
    if (load->wrong_path || load->address != step_of(context, load->number)->address)
        return false;
    for (uint64_t number = context->stores_retired; number != load->store; number++) {
        const struct store_queue_entry *store = queued_store_of(context, number);
        const uint64_t address = step_of(context, store->number)->address;
        if (bytes_stored(load, address, store->size) != bytes_forwarded(load, store))
            return false;
    }
    return true;
}

/* The trace fixes the path, so a load that lost a race goes on with the value that was recorded. */
static void consult_oracle(const struct uop *uop, bool known)
{
    struct uop_execution *execution = execution_of(uop);
    const size_t size = result_count_of(uop->operation) * sizeof(uint64_t);
    if (known && (!images_may_race(uop->context->setup.images) || uop->wrong_path ||
                  memcmp(execution->results, oracle_results(uop), size) == 0))
        return;
    if (!saw_own_stores(uop))
        return;
    memcpy(execution->results, oracle_results(uop), size);
    execution->racy = known;
    execution->unknown = !known;
}

bool execute_load(const struct uop *uop, bool overlapped)
{
    const struct static_op *operation = uop->operation;
    struct uop_execution *execution = execution_of(uop);
    if (operation->entry->insn_class == TP_CLASS_PREFETCH)
        return true;
    struct memory_span span;
    const bool known = read_committed(uop, &span);
    if (overlapped)
        forward_stores(uop, &span);
    if (operation->window_work == WINDOW_NONE) {
        struct sparc_registers *registers = read_operands(uop, operation->source_count);
        execution->trapped = !run(uop, &operation->insn, registers, &span);
        keep_results(uop, registers);
    }
    keep_contents(uop, &span);
    consult_oracle(uop, known);
    checker_inject_fault(uop);
    return !execution->trapped &&
           (known ||
            (!uop->wrong_path && uop->address == step_of(uop->context, uop->number)->address));
}

/*
 * The plain path, which runs any one instruction. Control transfers and register windows are
 * handled here, and all else by sparc_execute in lib/isa/sparc. The faster engines fall back on
 * this path and are tested against it; `--engine plain` uses nothing else.
 */
#include "lib/guest/emu/core.h"
#include "lib/guest/emu/decode_block.h"
#include "lib/guest/emu/sync.h"
#include "lib/guest/emu/windows.h"
#include "lib/isa/sparc/describe.h"
#include "lib/isa/sparc/execute.h"
#include "lib/isa/sparc/group.h"

static void request_exit(struct emu_core *core)
{
    if (!core->exit_requested)
        core->insns_left -= EXIT_REQUEST_BIAS;
    core->exit_requested = true;
}

static enum step_result trap(struct emu_core *core, enum sparc_trap cause, uint64_t address)
{
    core->stop = (struct stop){.reason = STOP_TRAP, .trap = cause, .address = address};
    return STEP_FAULTED;
}

static uint8_t *locate(struct emu_core *core, uint64_t address, unsigned size, enum permission need)
{
    enum memory_fault fault;
    uint8_t *host = space_locate(core->space, address, size, need, &fault);
    if (!host)
        core->stop = (struct stop){
            .reason = STOP_MEMORY_FAULT, .fault = fault, .access = need, .address = address};
    return host;
}

static uint64_t big_endian_value(const uint8_t *bytes, unsigned size)
{
    uint64_t value = 0;
    for (unsigned i = 0; i < size; i++)
        value = value << 8 | bytes[i];
    return value;
}

static bool load(void *owner, uint64_t address, uint8_t *bytes, unsigned size,
                 enum sparc_load_purpose purpose)
{
    struct emu_core *core = owner;
    const uint8_t *host =
        locate(core, address, size, purpose == SPARC_LOAD_FOR_STORE ? MAY_WRITE : MAY_READ);
    if (!host)
        return false;
    memcpy(bytes, host, size);
    if (core->atomic.kind)
        core->atomic.arguments[2] = core->atomic.arguments[3] = big_endian_value(bytes, size);
    return true;
}

static bool store(void *owner, uint64_t address, const uint8_t *bytes, unsigned size)
{
    struct emu_core *core = owner;
    uint8_t *host = locate(core, address, size, MAY_WRITE);
    if (!host)
        return false;
    if (core->atomic.kind) {
        core->atomic.arguments[1] = memcmp(host, bytes, size) != 0;
        core->atomic.arguments[3] = big_endian_value(bytes, size);
    }
    memcpy(host, bytes, size);
    return true;
}

static bool touches_float_environment(enum sparc_op op)
{
    return (op >= SPARC_OP_FMOVS && op <= SPARC_OP_FCMPEQ) || op == SPARC_OP_LDFSR ||
           op == SPARC_OP_LDXFSR || op == SPARC_OP_STFSR || op == SPARC_OP_STXFSR ||
           op == SPARC_OP_WRGSR || op == SPARC_OP_SIAM;
}

static bool must_wait_for_timer(struct emu_core *core, const struct decoded_insn *decoded,
                                uint64_t address)
{
    const bool reads_clock =
        decoded->insn.op == SPARC_OP_RDTICK || decoded->insn.op == SPARC_OP_RDSTICK;
    return reads_clock ? !sync_allows_clock(core->sync, decoded)
                       : decoded->accesses_memory &&
                             !sync_allows_access(core->sync, core->space, decoded, address);
}

static enum step_result execute(struct emu_core *core, const struct decoded_insn *decoded)
{
    const struct sparc_insn *insn = &decoded->insn;
    struct sparc_registers *registers = &core->cpu.registers;
    const int64_t insns_left = core->insns_left + (core->exit_requested ? EXIT_REQUEST_BIAS : 0);
    const struct sparc_context context = {
        .pc = decoded->pc,
        .tick = core->tick_at_none_left - (uint64_t)insns_left + decoded->index,
        .is_32_bit = core->cpu.is_32_bit,
        .owner = core,
        .load = load,
        .store = store,
    };
    uint64_t address = 0;
    if (decoded->accesses_memory) {
        address = sparc_effective_address(insn, registers->r[insn->rs1], registers->r[insn->rs2],
                                          context.is_32_bit);
        if (core->record_atomics && sparc_op_class(insn->op) == TP_CLASS_ATOMIC)
            core->atomic = (struct tp_event){
                .kind = TP_EVENT_ATOMIC, .argument_count = 4, .arguments = {address}};
    }

    if (core->sync && must_wait_for_timer(core, decoded, address)) {
        core->atomic.kind = 0;
        core->stop = (struct stop){.reason = STOP_SYNC};
        return STEP_FAULTED;
    }

    const bool floating = touches_float_environment(insn->op);
    if (floating)
        core_leave_float(core);
    const enum sparc_trap cause = sparc_execute(insn, registers, &context);
    if (floating)
        core_enter_float(core);

    if (cause != SPARC_TRAP_NONE) {
        core->atomic.kind = 0;
        return cause == SPARC_TRAP_MEMORY ? STEP_FAULTED : trap(core, cause, address);
    }
    if (insn_records_address(decoded))
        *core->cursor->addresses++ = address - (uint64_t)insn->immediate;
    if (core->atomic.kind && core->sync)
        core->sync->atomic_failed = !core->atomic.arguments[1];
    if (core->atomic.kind || insn_needs_dispatcher(insn))
        request_exit(core);
    return STEP_NEXT;
}

static bool shift_window(struct emu_core *core, bool is_save)
{
    struct cpu *cpu = &core->cpu;
    if (cpu->callers.depth == (is_save ? MAX_WINDOW_DEPTH : 0)) {
        struct save_area area;
        if (!(is_save ? window_spill : window_fill)(cpu, core->space, &area, &core->stop))
            return false;
        *core->cursor->addresses++ = area.address;
        core->window_trap = area.width;
        if (core->values)
            values_window(core->values, area.address, save_area_width(area), is_save);
        request_exit(core);
    }
    if (is_save)
        window_push(cpu);
    else
        window_pop(cpu);
    return true;
}

static void set_register(struct emu_core *core, unsigned number, uint64_t value)
{
    if (number != SPARC_G0)
        core->cpu.registers.r[number] = value;
}

static enum step_result jump(struct emu_core *core, const struct decoded_insn *decoded)
{
    const uint64_t target =
        sparc_operand_sum(&decoded->insn, &core->cpu.registers) & core->address_mask;
    if (target % INSTRUCTION_BYTES)
        return trap(core, SPARC_TRAP_MISALIGNED, target);
    if (decoded->insn.op == SPARC_OP_JMPL)
        set_register(core, decoded->insn.rd, decoded->pc);
    else if (!shift_window(core, false))
        return STEP_FAULTED;
    core->jump_target = target;
    return STEP_NEXT;
}

static enum step_result save_or_restore(struct emu_core *core, const struct sparc_insn *insn)
{
    const uint64_t sum = sparc_operand_sum(insn, &core->cpu.registers);
    if (!shift_window(core, insn->op == SPARC_OP_SAVE))
        return STEP_FAULTED;
    set_register(core, insn->rd, sum);
    return STEP_NEXT;
}

static enum step_result branch(struct emu_core *core, const struct decoded_insn *decoded)
{
    const struct emu_block_exit *exits = decoded->block->exits;
    core->cpu.registers.fprs |= sparc_fprs_set_by(&decoded->insn);
    const bool conditional = exits[false].exists && exits[true].exists;
    return conditional && sparc_is_taken(&decoded->insn, &core->cpu.registers) ? STEP_TAKEN
                                                                               : STEP_NEXT;
}

static enum step_result software_trap(struct emu_core *core, const struct sparc_insn *insn)
{
    if (sparc_is_taken(insn, &core->cpu.registers)) {
        core->software_trap = true;
        core->stop = (struct stop){.reason = STOP_SOFTWARE_TRAP,
                                   .software_trap = sparc_trap_number(insn, &core->cpu.registers)};
        request_exit(core);
    }
    return STEP_NEXT;
}

static enum step_result run_step(struct emu_core *core, const struct decoded_insn *decoded)
{
    const struct sparc_insn *insn = &decoded->insn;
    switch (insn->op) {
    case SPARC_OP_BPCC:
    case SPARC_OP_BICC:
    case SPARC_OP_BPR:
    case SPARC_OP_FBPFCC:
    case SPARC_OP_FBFCC:
        return branch(core, decoded);
    case SPARC_OP_CALL:
        set_register(core, SPARC_O7, decoded->pc);
        return STEP_NEXT;
    case SPARC_OP_JMPL:
    case SPARC_OP_RETURN:
        return jump(core, decoded);
    case SPARC_OP_SAVE:
    case SPARC_OP_RESTORE:
        return save_or_restore(core, insn);
    case SPARC_OP_FLUSHW:
        request_exit(core);
        return window_flush(&core->cpu, core->space, core->recorder, decoded->pc, &core->stop)
                   ? STEP_NEXT
                   : STEP_FAULTED;
    case SPARC_OP_TCC:
        return software_trap(core, insn);
    case SPARC_OP_FLUSH:
        space_flush_code(core->space,
                         sparc_operand_sum(insn, &core->cpu.registers) & core->address_mask);
        return STEP_NEXT;
    default:
        return execute(core, decoded);
    }
}

enum step_result core_step(struct emu_core *core, const struct decoded_insn *decoded)
{
    if (decoded->uses_ccr)
        core_compute_ccr(core);
    if (core->values)
        values_before(core->values, &decoded->insn, &core->cpu);
    const enum step_result result = run_step(core, decoded);
    if (result == STEP_FAULTED)
        core->faulted = decoded;
    else if (core->values)
        values_after(core->values, &core->cpu);
    return result;
}

/*
 * The dispatcher, which is the emulator's main loop. It finds or decodes the block at the pc, links
 * the previous block's exit to it, and runs it with a budget of instructions. Linked blocks run on
 * until the budget is spent, an exit is unlinked or an instruction traps. The dispatcher then
 * records the last block, and ends the batch if it is full.
 *
 * All engines share this loop. They differ only in how a block runs: as host code (native.h), as
 * threaded code (op.h) or through the plain path (step.c).
 */
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/guest/emu/decode_block.h"
#include "lib/guest/emu/native.h"
#include "lib/guest/emu/op.h"
#include "lib/guest/emu/windows.h"
#include "lib/isa/sparc/ieee.h"

#include <stdlib.h>

/* Bounds the host's stack in a build that does not turn the handlers' calls into jumps. */
enum { MAX_DISPATCH_INSTRUCTIONS = 8192 };

/* Translating a block costs about as much as interpreting it this often. */
enum { RUNS_UNTIL_HOT = 200 };

struct engine {
    struct emu_core core;
    enum engine_kind kind;
    uint64_t breakpoint;
    uint64_t breakpoint_changes;
};

/* The state of one call of cpu_run. */
struct dispatch_state {
    struct engine *engine;
    struct block_cache *blocks;
    const struct run_limits *limits;
    uint64_t executed;
    struct emu_block_exit *to_link; /* the exit that led here, if it may be linked */
};

struct engine *engine_new(enum engine_kind kind, struct recorder *recorder)
{
    struct engine *engine = alloc_zeroed(1, sizeof *engine);
    engine->kind = kind;
    if (kind == ENGINE_DIRECT || kind == ENGINE_EAGER)
        engine->core.native = native_code_new();
    engine->core.recorder = recorder;
    engine->core.cursor = recorder_cursor(recorder);
    return engine;
}

void engine_free(struct engine *engine)
{
    if (engine)
        native_code_free(engine->core.native);
    free(engine);
}

void engine_set_breakpoint(struct engine *engine, uint64_t pc)
{
    engine->breakpoint_changes += pc != engine->breakpoint;
    engine->breakpoint = pc;
}

static uint32_t current_mode(const struct engine *engine)
{
    const struct cpu *cpu = &engine->core.cpu;
    const bool plain = engine->kind == ENGINE_PLAIN || engine->core.values ||
                       sparc_enabled_traps(cpu->registers.fsr);
    return cpu->registers.asi | (cpu->registers.fprs & 7U) << MODE_FPRS_SHIFT |
           (cpu->is_32_bit ? MODE_32_BIT : 0U) | (plain ? MODE_PLAIN : 0U);
}

static struct block *make_block(struct dispatch_state *run, const struct block_key *key)
{
    struct emu_core *core = &run->engine->core;
    enum memory_fault fault;
    struct block *block = decode_block(core->space, key, run->engine->breakpoint, &fault);
    if (!block) {
        core->stop = (struct stop){
            .reason = STOP_MEMORY_FAULT, .fault = fault, .access = MAY_EXECUTE, .address = key->pc};
        return NULL;
    }
    if (core->native && !(key->mode & MODE_PLAIN))
        block->runs_until_hot = run->engine->kind == ENGINE_EAGER ? 1 : RUNS_UNTIL_HOT;
    op_lay_out_block(block);
    block_cache_add(run->blocks, block);
    space_watch_page(core->space, key->pc);
    space_watch_page(core->space, block->end - 1);
    return block;
}

static struct block *next_block(struct dispatch_state *run)
{
    struct engine *engine = run->engine;
    struct emu_core *core = &engine->core;
    if ((core->cpu.pc | core->cpu.npc) % INSTRUCTION_BYTES) {
        const uint64_t address = core->cpu.pc % INSTRUCTION_BYTES ? core->cpu.pc : core->cpu.npc;
        core->stop =
            (struct stop){.reason = STOP_TRAP, .trap = SPARC_TRAP_MISALIGNED, .address = address};
        return NULL;
    }
    const uint64_t epoch = recorder_epoch(core->recorder) + engine->breakpoint_changes +
                           (core->native ? native_code_flush_if_full(core->native) : 0);
    if (block_cache_collect(run->blocks, epoch))
        run->to_link = NULL;
    const uint64_t allowed = run->limits->exactly - run->executed;
    const struct block_key key = {core->cpu.pc, core->cpu.npc, current_mode(engine),
                                  (uint32_t)min(allowed, MAX_BLOCK_INSTRUCTIONS)};
    struct block *block = block_cache_find(run->blocks, &key);
    if (!block)
        block = make_block(run, &key);
    if (block && run->to_link && allowed >= MAX_BLOCK_INSTRUCTIONS)
        block_cache_link(run->blocks, run->to_link, block);
    return block;
}

static void continue_at(struct emu_core *core, uint64_t pc, uint64_t npc)
{
    core->cpu.pc = pc;
    core->cpu.npc = npc & core->address_mask;
}

static uint64_t destination_of(const struct emu_core *core, const struct emu_block_exit *exit)
{
    return exit->indirect ? core->jump_target : exit->destination;
}

static void record_exit(struct emu_core *core, struct emu_block_exit *exit)
{
    const enum window_trap trap = core->window_trap;
    const enum window_trap usual = core->cpu.is_32_bit ? WINDOW_TRAP_NARROW : WINDOW_TRAP_WIDE;
    uint32_t unusual_id = TP_NONE;
    uint32_t *id = trap == WINDOW_TRAP_NONE ? &exit->trace_ids[false]
                   : trap == usual          ? &exit->trace_ids[true]
                                            : &unusual_id;
    if (*id == TP_NONE)
        *id = recorder_block_id(core->recorder, exit, exit->instructions, trap);
    *core->cursor->ids++ = *id;
    if (core->atomic.kind)
        recorder_event(core->recorder, &core->atomic);
}

static void finish_block(struct dispatch_state *run, struct emu_block_exit *exit)
{
    struct emu_core *core = &run->engine->core;
    record_exit(core, exit);
    const uint64_t destination = destination_of(core, exit);
    if (exit->slot_action == SLOT_DEFERRED)
        continue_at(core, exit->slot.pc, destination);
    else
        continue_at(core, destination, destination + INSTRUCTION_BYTES);
    /* A block that requested an exit may have changed the mode, which a link would not check. */
    const bool linkable = !core->exit_requested && !exit->block->invalidated &&
                          !(exit->indirect && exit->slot_action == SLOT_DEFERRED);
    run->to_link = linkable ? exit : NULL;
}

/* Records the instructions before the one that faulted, and returns how many they are. */
static unsigned finish_before_fault(struct emu_core *core, const struct decoded_insn *decoded)
{
    const struct block *block = decoded->block;
    const bool in_slot = decoded->index == block->insn_count;
    const struct emu_block_exit *exit =
        &block->exits[in_slot ? decoded->after_taken : !block->exits[false].exists];
    if (decoded->index)
        *core->cursor->ids++ =
            recorder_block_id(core->recorder, exit, decoded->index, core->window_trap);
    const uint64_t in_line = block->key.npc + (uint64_t)decoded->index * INSTRUCTION_BYTES;
    continue_at(core, decoded->pc, in_slot ? destination_of(core, exit) : in_line);
    return decoded->index;
}

/* How many instructions may run before the end of the quantum, the batch or the exact limit. */
static int64_t instruction_budget(const struct dispatch_state *run)
{
    const uint64_t allowed = run->limits->exactly - run->executed;
    uint64_t insns_left = allowed > MAX_BLOCK_INSTRUCTIONS ? allowed - MAX_BLOCK_INSTRUCTIONS : 1;
    insns_left = min(insns_left, run->limits->quantum - run->executed);
    insns_left = min(insns_left, recorder_room(run->engine->core.recorder));
    return (int64_t)min(insns_left, MAX_DISPATCH_INSTRUCTIONS);
}

/* Returns false if the thread must stop, with the reason in the core. */
static bool run_blocks(struct dispatch_state *run, const struct block *first)
{
    struct emu_core *core = &run->engine->core;
    const int64_t insns_left = core->values ? 1 : instruction_budget(run);
    if (core->values)
        recorder_begin_values(core->recorder, &core->cpu, core->space);
    core->tick_at_none_left = run->limits->tick + run->executed + (uint64_t)insns_left;
    core->faulted = NULL;
    core->exit_requested = core->software_trap = false;
    core->window_trap = WINDOW_TRAP_NONE;
    core->atomic.kind = 0;
    first->ops->handler(core, first->ops, core->cursor->addresses, insns_left, core->cursor->ids);

    uint64_t executed =
        (uint64_t)(insns_left - core->insns_left - (core->exit_requested ? EXIT_REQUEST_BIAS : 0));
    if (core->faulted)
        executed += finish_before_fault(core, core->faulted);
    else
        finish_block(run, core->exit);
    run->executed += executed;
    recorder_advance(core->recorder, executed, core->cpu.pc);
    if (core->software_trap) {
        const struct block *block = core->exit->block;
        continue_at(core, block->insns[block->insn_count - 1].pc, core->cpu.pc);
    }
    return !core->faulted && !core->software_trap;
}

static bool stop_for(struct emu_core *core, enum stop_reason reason)
{
    core->stop = (struct stop){.reason = reason};
    return false;
}

static bool may_continue(struct dispatch_state *run)
{
    struct emu_core *core = &run->engine->core;
    if (!recorder_room(core->recorder)) {
        core_leave_float(core);
        recorder_end_batch(core->recorder);
        core_enter_float(core);
    }
    if (recorder_failure(core->recorder))
        return stop_for(core, STOP_RECORDER_FAILED);
    if (run->executed >= min(run->limits->quantum, run->limits->exactly))
        return stop_for(core, STOP_LIMIT);
    if (run->engine->breakpoint && core->cpu.pc == run->engine->breakpoint)
        return stop_for(core, STOP_BREAKPOINT);
    return true;
}

struct stop cpu_run(struct engine *engine, struct cpu *cpu, struct space *space,
                    const struct run_limits *limits)
{
    struct dispatch_state run = {.engine = engine, .blocks = space_blocks(space), .limits = limits};
    struct emu_core *core = &engine->core;
    core->cpu = *cpu;
    core->cc.kind = CC_COMPUTED;
    core->address_mask = cpu->is_32_bit ? UINT32_MAX : UINT64_MAX;
    core->space = space;
    core->values = recorder_values(core->recorder);
    core->tlb = space_soft_tlb(space);
    core->jumps = block_cache_jumps(run.blocks);
    core->flags = space_flags(space);
    core->sync = limits->sync;
    core->record_atomics = limits->record_atomics;
    continue_at(core, cpu->pc & core->address_mask, cpu->npc);

    core_enter_float(core);
    while (may_continue(&run)) {
        const struct block *block = next_block(&run);
        if (!block || !run_blocks(&run, block))
            break;
    }
    core_leave_float(core);
    core_compute_ccr(core);
    if (core->values)
        values_pause(core->values, &core->cpu);
    *cpu = core->cpu;
    cpu->registers.r[SPARC_DISCARD] = 0;
    cpu->instructions += run.executed;
    return core->stop;
}

/* Ends trap work done outside cpu_run, since the caller may change the registers next. */
static bool pause_values(const struct engine *engine, const struct cpu *cpu, bool result)
{
    struct value_recorder *values = recorder_values(engine->core.recorder);
    if (values)
        values_pause(values, cpu);
    return result;
}

bool cpu_flush_windows(struct engine *engine, struct cpu *cpu, struct space *space,
                       struct stop *failure)
{
    return pause_values(engine, cpu,
                        window_flush(cpu, space, engine->core.recorder, cpu->pc, failure));
}

bool cpu_store_window(struct engine *engine, struct cpu *cpu, struct space *space,
                      struct stop *failure)
{
    return pause_values(engine, cpu,
                        window_copy_current(cpu, space, engine->core.recorder, true, failure));
}

bool cpu_load_window(struct engine *engine, struct cpu *cpu, struct space *space,
                     struct stop *failure)
{
    return pause_values(engine, cpu,
                        window_copy_current(cpu, space, engine->core.recorder, false, failure));
}

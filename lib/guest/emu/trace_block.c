/*
 * Builds block definitions, including the loads and stores that stand for a window trap's handler.
 */
#include "lib/guest/emu/trace_block.h"

#include "lib/guest/emu/cpu.h"

static void start(struct trace_block *draft, uint32_t module)
{
    draft->block =
        (struct tp_block){.entries = draft->entries, .accesses = draft->accesses, .module = module};
}

/* The load or store of one register, as the kernel's handler would write it. */
static uint32_t handler_word(bool is_spill, bool wide, unsigned index)
{
    enum { LDUW = 0x00, STW = 0x04, LDX = 0x0b, STX = 0x0e };
    const uint32_t op3 = is_spill ? (wide ? STX : STW) : (wide ? LDX : LDUW);
    const uint32_t displacement = wide ? STACK_BIAS + 8 * index : 4 * index;
    return 3U << 30 | (SPARC_L0 + index) << 25 | op3 << 19 | SPARC_SP << 14 | 1U << 13 |
           displacement;
}

static void add_window(struct trace_block *draft, uint64_t pc, bool is_spill, enum window_trap trap)
{
    struct tp_block *block = &draft->block;
    const uint16_t size = trap == WINDOW_TRAP_WIDE ? 8 : 4;
    for (unsigned i = 0; i < WINDOW_REGISTERS; i++) {
        draft->entries[block->entry_count++] = (struct tp_entry){
            .pc = pc,
            .word = handler_word(is_spill, trap == WINDOW_TRAP_WIDE, i),
            .role = TP_ROLE_TRAP,
            .insn_class = is_spill ? TP_CLASS_STORE : TP_CLASS_LOAD,
            .access_count = 1,
        };
        draft->accesses[block->access_count++] = (struct tp_access){
            .offset = (int32_t)(i * size),
            .size = size,
            .kind = is_spill ? TP_ACCESS_STORE : TP_ACCESS_LOAD,
            .slot = block->slot_count,
        };
    }
    block->slot_count++;
}

static void add_insn(struct trace_block *draft, const struct decoded_insn *decoded,
                     const struct sparc_facts *facts, uint8_t slot_of_insn[])
{
    struct tp_block *block = &draft->block;
    draft->facts[block->entry_count] = *facts;
    draft->entries[block->entry_count] = (struct tp_entry){
        .pc = decoded->pc,
        .word = decoded->insn.word,
        .length = INSTRUCTION_BYTES,
        .role = TP_ROLE_EXECUTED,
        .insn_class = (uint8_t)facts->insn_class,
        .window_shift = facts->window_shift,
        .source_count = facts->source_count,
        .address_source_count = facts->address_source_count,
        .destination_count = facts->destination_count,
        .access_count = decoded->accesses_memory,
        .registers = draft->facts[block->entry_count].registers,
    };
    block->entry_count++;
    if (insn_records_address(decoded))
        slot_of_insn[decoded->index] = block->slot_count++;
    if (decoded->accesses_memory)
        draft->accesses[block->access_count++] = (struct tp_access){
            .offset = decoded->offset,
            .size = facts->access_size,
            .kind = (uint8_t)facts->access_kind,
            .slot = slot_of_insn[decoded->address_base],
        };
}

static void add_annulled(struct trace_block *draft, const struct decoded_insn *slot, uint8_t asi)
{
    draft->entries[draft->block.entry_count++] = (struct tp_entry){
        .pc = slot->pc,
        .word = slot->insn.word,
        .length = INSTRUCTION_BYTES,
        .role = TP_ROLE_ANNULLED,
        .insn_class = (uint8_t)sparc_describe(&slot->insn, asi).insn_class,
    };
}

static void mark_branch(struct tp_block *block, const struct emu_block_exit *exit,
                        enum tp_branch_kind kind)
{
    block->branch = (uint8_t)kind;
    block->branch_entry = block->entry_count;
    block->taken = exit->taken;
    block->target = exit->indirect ? 0 : exit->block->exits[true].destination;
}

void trace_block_describe(struct trace_block *draft, const struct emu_block_exit *exit,
                          unsigned instructions, enum window_trap trap)
{
    const struct block *block = exit->block;
    const uint8_t asi = block->key.mode & MODE_ASI;
    uint8_t slot_of_insn[MAX_BLOCK_INSTRUCTIONS] = {0};
    start(draft, block->module);
    for (unsigned i = 0; i < instructions; i++) {
        const struct decoded_insn *decoded = i < block->insn_count ? &block->insns[i] : &exit->slot;
        const struct sparc_facts facts = sparc_describe(&decoded->insn, asi);
        if (facts.window_shift && trap != WINDOW_TRAP_NONE)
            add_window(draft, decoded->pc, facts.window_shift > 0, trap);
        if (facts.branch != TP_BRANCH_NONE)
            mark_branch(&draft->block, exit, facts.branch);
        add_insn(draft, decoded, &facts, slot_of_insn);
    }
    if (exit->slot_action == SLOT_ANNULLED && instructions == exit->instructions)
        add_annulled(draft, &exit->slot, asi);
}

void trace_block_describe_window(struct trace_block *draft, uint64_t pc, uint32_t module,
                                 bool is_spill, enum window_trap trap)
{
    start(draft, module);
    add_window(draft, pc, is_spill, trap);
}

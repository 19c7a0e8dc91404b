/*
 * Checks that every engine handles instruction limits, faults and self-modifying code exactly, even
 * once the code is hot.
 */
#include "lib/base/alloc.h"
#include "lib/guest/emu/cpu.h"
#include "test/unit/check.h"

#include <endian.h>

enum { CODE = 0x10000, DATA = 0x4000000, CODE_BYTES = 16 << 20, G2 = 2, G3 = 3, G4 = 4 };

static const enum engine_kind kinds[] = {ENGINE_PLAIN, ENGINE_THREADED, ENGINE_DIRECT,
                                         ENGINE_EAGER};

static const uint32_t NOP = 0x01000000, TRAP = 0x91d02001;

static uint32_t format3(uint32_t op, uint32_t op3, uint32_t rs1, int32_t immediate, uint32_t rd)
{
    return op << 30 | rd << 25 | op3 << 19 | rs1 << 14 | 1U << 13 | ((uint32_t)immediate & 0x1fff);
}

static uint32_t add(uint32_t reg, int32_t amount)
{
    return format3(2, 0x00, reg, amount, reg);
}

static uint32_t store_word(uint32_t reg, uint32_t base)
{
    return format3(3, 0x04, base, 0, reg);
}

static uint32_t branch_always(int32_t words)
{
    return 0x10800000 | ((uint32_t)words & 0x3fffff);
}

static uint32_t branch_if_not_zero(uint32_t reg, int32_t words)
{
    return 0x0ac00000 | reg << 14 | ((uint32_t)words >> 14 & 3) << 20 | ((uint32_t)words & 0x3fff);
}

struct machine {
    struct memory_budget budget;
    struct tp_code *code;
    struct recorder *recorder;
    struct engine *engine;
    struct space *space;
    struct cpu cpu;
};

static void put_word(struct space *space, uint64_t address, uint32_t word)
{
    word = htobe32(word);
    CHECK_EQUAL(space_write(space, address, &word, sizeof word), FAULT_NONE);
}

static uint32_t word_at(struct space *space, uint64_t address)
{
    uint32_t word = 0;
    CHECK_EQUAL(space_read(space, address, &word, sizeof word), FAULT_NONE);
    return be32toh(word);
}

static void start(struct machine *machine, enum engine_kind kind, const uint32_t *words,
                  size_t count)
{
    *machine = (struct machine){.budget.limit = 1 << 30, .cpu = {.pc = CODE, .npc = CODE + 4}};
    machine->code = tp_code_new();
    machine->recorder = recorder_new(machine->code);
    machine->engine = engine_new(kind, machine->recorder);
    machine->space = space_new(&machine->budget);
    const unsigned all = MAY_READ | MAY_WRITE | MAY_EXECUTE;
    CHECK_EQUAL(space_map(machine->space, &(struct mapping){CODE, CODE_BYTES, all, false, -1, 0}),
                0);
    CHECK_EQUAL(space_map(machine->space, &(struct mapping){DATA, PAGE_BYTES, all, false, -1, 0}),
                0);
    for (size_t i = 0; i < count; i++)
        put_word(machine->space, CODE + 4 * i, words[i]);
}

static void finish(struct machine *machine)
{
    space_free(machine->space);
    CHECK_EQUAL(machine->budget.used, 0);
    engine_free(machine->engine);
    recorder_free(machine->recorder);
    tp_code_free(machine->code);
}

static struct stop run(struct machine *machine, uint64_t quantum, uint64_t exactly)
{
    const struct run_limits limits = {.quantum = quantum, .exactly = exactly};
    return cpu_run(machine->engine, &machine->cpu, machine->space, &limits);
}

static void limits_are_exact_and_quanta_end_with_a_block(void)
{
    const uint32_t loop[] = {add(G2, 1), NOP, NOP, branch_always(-3), add(G3, 1)};
    for (size_t k = 0; k < COUNT_OF(kinds); k++) {
        struct machine machine;
        start(&machine, kinds[k], loop, COUNT_OF(loop));
        CHECK_EQUAL(run(&machine, 10001, UINT64_MAX).reason, STOP_LIMIT);
        CHECK_EQUAL(machine.cpu.instructions, 10005);
        /* This stops between the branch and its slot. */
        run(&machine, UINT64_MAX, 9999);
        CHECK_EQUAL(machine.cpu.instructions, 20004);
        CHECK(machine.cpu.pc == CODE + 16 && machine.cpu.npc == CODE);
        CHECK(machine.cpu.registers.r[G2] == 4001 && machine.cpu.registers.r[G3] == 4000);
        run(&machine, UINT64_MAX, 2);
        CHECK(machine.cpu.registers.r[G2] == 4002 && machine.cpu.registers.r[G3] == 4001);
        finish(&machine);
    }
}

static void a_fault_in_a_hot_delay_slot_is_precise(void)
{
    const uint32_t loop[] = {add(G2, 4), branch_always(-1), store_word(G2, G2)};
    for (size_t k = 0; k < COUNT_OF(kinds); k++) {
        struct machine machine;
        start(&machine, kinds[k], loop, COUNT_OF(loop));
        machine.cpu.registers.r[G2] = DATA;
        const struct stop stop = run(&machine, UINT64_MAX, UINT64_MAX);
        CHECK(stop.reason == STOP_MEMORY_FAULT && stop.fault == FAULT_UNMAPPED);
        CHECK_EQUAL(stop.address, DATA + PAGE_BYTES);
        CHECK_EQUAL(machine.cpu.instructions, 3 * (PAGE_BYTES / 4) - 1);
        CHECK(machine.cpu.pc == CODE + 8 && machine.cpu.npc == CODE);
        finish(&machine);
    }
}

/* Each round of the outer loop raises the inner loop's addend by one, with no flush. */
static void rewritten_hot_code_runs_as_rewritten(void)
{
    const uint32_t program[] = {
        add(G3, 1000),
        branch_always(2),
        NOP,
        add(G2, 0),
        add(G3, -1),
        branch_if_not_zero(G3, -2),
        NOP,
        add(G4, 1),
        store_word(G4, SPARC_G1),
        add(SPARC_O0, -1),
        branch_if_not_zero(SPARC_O0, -10),
        NOP,
        TRAP,
    };
    for (size_t k = 0; k < COUNT_OF(kinds); k++) {
        struct machine machine;
        start(&machine, kinds[k], program, COUNT_OF(program));
        machine.cpu.registers.r[SPARC_G1] = CODE + 12;
        machine.cpu.registers.r[G4] = add(G2, 0);
        machine.cpu.registers.r[SPARC_O0] = 100;
        CHECK_EQUAL(run(&machine, UINT64_MAX, UINT64_MAX).reason, STOP_SOFTWARE_TRAP);
        CHECK_EQUAL(machine.cpu.registers.r[G2], 1000 * (99 * 100 / 2));
        finish(&machine);
    }
}

static bool host_has_writable_code(void)
{
    FILE *maps = fopen("/proc/self/maps", "r");
    bool found = false;
    for (char line[512]; fgets(line, sizeof line, maps);)
        found |= strstr(line, " rwx") != NULL;
    fclose(maps);
    return found;
}

/* These stores and adds make more host code than there is room for. */
static void code_memory_is_reused_when_full(void)
{
    enum { PAIRS = 600 * 1000 };
    struct machine machine;
    start(&machine, ENGINE_EAGER, NULL, 0);
    for (uint64_t i = 0; i < PAIRS; i++) {
        put_word(machine.space, CODE + 8 * i, add(G2, 1));
        put_word(machine.space, CODE + 8 * i + 4, store_word(G2, G3));
    }
    put_word(machine.space, CODE + 8 * PAIRS, branch_always(-2 * PAIRS));
    put_word(machine.space, CODE + 8 * PAIRS + 4, NOP);
    machine.cpu.registers.r[G3] = DATA;
    run(&machine, UINT64_MAX, 2 * (2 * PAIRS + 2));
    CHECK_EQUAL(word_at(machine.space, DATA), 2 * PAIRS);
    CHECK_EQUAL(machine.cpu.pc, CODE);
    CHECK(!host_has_writable_code());
    finish(&machine);
}

static void a_copied_space_is_independent_and_within_budget(void)
{
    struct machine machine;
    start(&machine, ENGINE_THREADED, NULL, 0);
    put_word(machine.space, DATA, 1);
    struct space *copy = space_copy(machine.space);
    CHECK_EQUAL(machine.budget.used, PAGE_BYTES);
    put_word(copy, DATA, 2);
    CHECK(word_at(machine.space, DATA) == 1 && word_at(copy, DATA) == 2);
    CHECK_EQUAL(machine.budget.used, 2 * PAGE_BYTES);
    machine.budget.limit = machine.budget.used;
    CHECK_EQUAL(space_write(copy, CODE, &NOP, sizeof NOP), FAULT_OUT_OF_MEMORY);
    space_unmap(copy, DATA, PAGE_BYTES);
    put_word(copy, CODE, NOP);
    space_free(copy);
    finish(&machine);
}

int main(void)
{
    RUN(limits_are_exact_and_quanta_end_with_a_block);
    RUN(a_fault_in_a_hot_delay_slot_is_precise);
    RUN(rewritten_hot_code_runs_as_rewritten);
    RUN(code_memory_is_reused_when_full);
    RUN(a_copied_space_is_independent_and_within_budget);
    return check_finish();
}

/* Spills register windows to the guest's stack and fills them from it. */
#include "lib/guest/emu/windows.h"

#include "lib/guest/emu/soft_tlb.h"

#include <endian.h>

enum { SAVED_REGISTERS = 16, SAVED_FP = SPARC_FP - SPARC_L0 };

/* Linux gives a 32-bit process the wide form when its stack pointer is biased. */
static struct save_area save_area_at(const struct cpu *cpu, uint64_t stack_pointer)
{
    const bool wide = !cpu->is_32_bit || stack_pointer & 1;
    const uint64_t address = stack_pointer + (wide ? STACK_BIAS : 0);
    return (struct save_area){cpu->is_32_bit ? (uint32_t)address : address,
                              wide ? WINDOW_TRAP_WIDE : WINDOW_TRAP_NARROW};
}

static bool copy_window(struct space *space, struct save_area area, uint64_t *registers,
                        bool to_memory, struct stop *failure)
{
    const bool wide = area.width == WINDOW_TRAP_WIDE;
    const size_t width = save_area_width(area);
    if (area.address % width) {
        *failure = (struct stop){
            .reason = STOP_TRAP, .trap = SPARC_TRAP_MISALIGNED, .address = area.address};
        return false;
    }
    union {
        uint64_t wide[SAVED_REGISTERS];
        uint32_t narrow[SAVED_REGISTERS];
    } image;
    for (unsigned i = 0; to_memory && i < SAVED_REGISTERS; i++) {
        if (wide)
            image.wide[i] = htobe64(registers[i]);
        else
            image.narrow[i] = htobe32((uint32_t)registers[i]);
    }
    const enum memory_fault fault =
        to_memory ? space_write(space, area.address, &image, SAVED_REGISTERS * width)
                  : space_read(space, area.address, &image, SAVED_REGISTERS * width);
    if (fault != FAULT_NONE) {
        *failure = (struct stop){.reason = STOP_MEMORY_FAULT,
                                 .fault = fault,
                                 .access = to_memory ? MAY_WRITE : MAY_READ,
                                 .address = area.address};
        return false;
    }
    for (unsigned i = 0; !to_memory && i < SAVED_REGISTERS; i++)
        registers[i] = wide ? be64toh(image.wide[i]) : be32toh(image.narrow[i]);
    return true;
}

static uint64_t *caller_registers(struct cpu *cpu, unsigned generations_back)
{
    const unsigned index = (cpu->callers.next + WINDOW_COUNT - generations_back) % WINDOW_COUNT;
    return cpu->callers.windows[index].registers;
}

bool window_spill(struct cpu *cpu, struct space *space, struct save_area *area,
                  struct stop *failure)
{
    /* A window's stack pointer is its callee's frame pointer. */
    const unsigned depth = cpu->callers.depth;
    *area = save_area_at(cpu, depth == 1 ? cpu->registers.r[SPARC_FP]
                                         : caller_registers(cpu, depth - 1)[SAVED_FP]);
    if (!copy_window(space, *area, caller_registers(cpu, depth), true, failure))
        return false;
    cpu->callers.depth--;
    return true;
}

bool window_fill(struct cpu *cpu, struct space *space, struct save_area *area, struct stop *failure)
{
    *area = save_area_at(cpu, cpu->registers.r[SPARC_FP]);
    if (!copy_window(space, *area, caller_registers(cpu, 1), false, failure))
        return false;
    cpu->callers.depth = 1;
    return true;
}

static void record_values(struct recorder *recorder, const struct cpu *cpu, struct space *space,
                          struct save_area area, bool is_spill)
{
    struct value_recorder *values = recorder_values(recorder);
    if (!values)
        return;
    recorder_begin_values(recorder, cpu, space);
    values_window(values, area.address, save_area_width(area), is_spill);
}

bool window_flush(struct cpu *cpu, struct space *space, struct recorder *recorder, uint64_t pc,
                  struct stop *failure)
{
    for (struct save_area area; cpu->callers.depth;) {
        if (!window_spill(cpu, space, &area, failure))
            return false;
        record_values(recorder, cpu, space, area, true);
        recorder_add_window(recorder, pc, space_module_at(space, pc), true, area.width,
                            area.address);
    }
    return true;
}

bool window_copy_current(struct cpu *cpu, struct space *space, struct recorder *recorder,
                         bool to_memory, struct stop *failure)
{
    const struct save_area area = save_area_at(cpu, cpu->registers.r[SPARC_SP]);
    if (!copy_window(space, area, &cpu->registers.r[SPARC_L0], to_memory, failure))
        return false;
    record_values(recorder, cpu, space, area, to_memory);
    recorder_add_window(recorder, cpu->pc, space_module_at(space, cpu->pc), to_memory, area.width,
                        area.address);
    return true;
}

/* Creates and copies address spaces, and chooses where mappings go. */
#include "lib/guest/linux/memory.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/guest/linux/events.h"

#include <stdlib.h>

const struct address_layout *memory_layout(bool is_32_bit)
{
    static const struct address_layout narrow = {0x70000000, 0x78000000, 0xffffe000};
    static const struct address_layout wide = {0x10000000000, 0x20000000000, 0x7ff00000000};
    return is_32_bit ? &narrow : &wide;
}

uint64_t memory_top(const struct guest_thread *thread)
{
    return memory_layout(thread->cpu.is_32_bit)->stack_top;
}

struct process_memory *memory_new(struct kernel *kernel)
{
    struct process_memory *memory = alloc_zeroed(1, sizeof *memory);
    memory->space = space_new(&kernel->budget);
    memory->users = 1;
    return memory;
}

struct process_memory *memory_copy(const struct process_memory *original)
{
    struct process_memory *memory = alloc_copy(original, 1, sizeof *memory);
    memory->space = space_copy(original->space);
    memory->users = 1;
    memory->modules = alloc_copy(original->modules, original->module_count, sizeof(uint32_t));
    memory->module_capacity = memory->module_count;
    memory->announced = false;
    return memory;
}

void memory_release(struct process_memory *memory)
{
    if (!memory || --memory->users > 0)
        return;
    space_free(memory->space);
    free(memory->modules);
    free(memory);
}

uint64_t memory_find_room(const struct process_memory *memory, bool is_32_bit, uint64_t length,
                          uint64_t alignment)
{
    const struct address_layout *layout = memory_layout(is_32_bit);
    /* The guard is large so that a stack overflow faults even when a huge frame causes it. */
    const uint64_t stack_guard = 64 << 20, lowest = 1 << 28;
    const uint64_t high = memory->stack_start - stack_guard;
    if (length > high)
        return 0;
    const uint64_t start =
        space_find_free(memory->space, layout->mappings, high, length, alignment);
    return start ? start : space_find_free(memory->space, lowest, high, length, alignment);
}

bool memory_is_free(const struct process_memory *memory, uint64_t start, uint64_t length)
{
    struct region_info region;
    return !space_region_from(memory->space, start, &region) || region.start >= start + length;
}

void memory_grow_stack(const struct guest_thread *thread, uint64_t size)
{
    struct process_memory *memory = thread->process->memory;
    const uint64_t start = memory_top(thread) - page_floor(min(size, LINUX_MAX_STACK));
    struct region_info stack;
    if (start >= memory->stack_start ||
        !memory_is_free(memory, start, memory->stack_start - start) ||
        !space_region_from(memory->space, memory->stack_start, &stack))
        return;
    const struct mapping growth = {start, memory->stack_start - start, stack.permissions, .fd = -1};
    if (space_map(memory->space, &growth) != 0)
        return;
    memory->stack_start = start;
    event_map(thread, growth.start, growth.length);
}

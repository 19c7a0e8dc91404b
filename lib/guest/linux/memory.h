/* The layout of an address space, and the modules in it. */
#pragma once

#include "lib/guest/linux/elf.h"
#include "lib/guest/linux/kernel.h"

struct address_layout {
    uint64_t program; /* where a position-independent one goes */
    uint64_t mappings;
    uint64_t stack_top;
};

const struct address_layout *memory_layout(bool is_32_bit);
uint64_t memory_top(const struct guest_thread *thread);

/* These return an address space that has no number yet; memory_assign gives it one. */
struct process_memory *memory_new(struct kernel *kernel);
struct process_memory *memory_copy(const struct process_memory *original);
void memory_release(struct process_memory *memory);

/* A free place for a mapping, or zero. */
uint64_t memory_find_room(const struct process_memory *memory, bool is_32_bit, uint64_t length,
                          uint64_t alignment);
bool memory_is_free(const struct process_memory *memory, uint64_t start, uint64_t length);
void memory_grow_stack(const struct guest_thread *thread, uint64_t size);

/* Makes the image a module of `memory`. Returns its id, or TP_NONE with a warning. */
uint32_t module_add(struct kernel *kernel, struct process_memory *memory, const struct image *image,
                    const char *path, uint64_t bias);

/* After an executable mapping of a file: if that is part of an ELF image, names its module. */
void module_note_mapping(const struct guest_thread *thread, const struct mapping *mapping,
                         const char *path);

/* Forgets the modules that start in this range. */
void module_note_unmapping(const struct guest_thread *thread, uint64_t start, uint64_t length);

/* The module that holds this address, or TP_NONE. */
uint32_t module_at(const struct process *process, uint64_t address);

/* "pc 0x10074c in main+0x1c", to be freed. */
char *describe_address(const struct process *process, const char *label, uint64_t address);

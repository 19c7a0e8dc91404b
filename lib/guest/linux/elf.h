/* Reads, validates and loads a SPARC ELF program or library. */
#pragma once

#include "formats/tracepipe.h"
#include "lib/guest/emu/space.h"

#include <libelf.h>

enum { ELF_MAX_SEGMENTS = 64, ELF_MAX_BUILD_ID = 64 };

struct segment {
    uint64_t address, memory_size;
    uint64_t offset, file_size;
    unsigned permissions;
};

/* An open ELF file. Its addresses are those in the file, before any load bias is added. */
struct image {
    Elf *elf;
    int fd; /* borrowed */
    bool is_32_bit;
    bool relocatable;
    bool executable_stack;
    uint64_t entry;
    uint64_t start, end; /* whole pages */
    uint64_t alignment;
    uint64_t headers_address;
    uint16_t header_count, header_size;
    struct segment segments[ELF_MAX_SEGMENTS]; /* by address */
    unsigned segment_count;
    char *interpreter; /* or NULL */
    char build_id[2 * ELF_MAX_BUILD_ID + 1];
};

static inline uint64_t page_floor(uint64_t address)
{
    return address & ~(uint64_t)(PAGE_BYTES - 1);
}

/* Zero if it wraps. */
static inline uint64_t page_ceiling(uint64_t address)
{
    return page_floor(address + PAGE_BYTES - 1);
}

/* `name` is for messages. After a failure there is nothing to close. */
bool image_open(struct image *image, int fd, const char *name, struct tp_error *error);
void image_close(struct image *image);

/* Copies the segments into `space`. Returns 0 or a host errno. */
int image_load(const struct image *image, struct space *space, uint64_t bias);

/* Adds the image and its symbols to `code`, as tp_code_add_module does. */
uint32_t image_add_module(const struct image *image, const char *path, uint64_t bias,
                          struct tp_code *code, struct tp_error *error);

/* The address in the file of the code with this name, under any of its aliases; or zero. */
uint64_t image_find_code(const struct image *image, const char *name);

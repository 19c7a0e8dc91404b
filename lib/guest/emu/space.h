/*
 * A guest address space. Every guest address is translated here, so the guest can reach only memory
 * that was mapped for it.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { PAGE_BITS = 13, PAGE_BYTES = 1 << PAGE_BITS };

/* As in the guest's mmap. */
enum permission { MAY_READ = 1, MAY_WRITE = 2, MAY_EXECUTE = 4 };

enum memory_fault {
    FAULT_NONE,
    FAULT_UNMAPPED,
    FAULT_FORBIDDEN,
    FAULT_PAST_FILE_END,
    FAULT_OUT_OF_MEMORY, /* the store would pass the budget */
};

/* The limit of --max-memory, shared by all spaces. A page counts from the first store to it. */
struct memory_budget {
    uint64_t limit, used, peak; /* in bytes */
    uint64_t shared_objects;    /* how many have been numbered */
};

/* Addresses, lengths and offsets of mappings are multiples of PAGE_BYTES. */
struct mapping {
    uint64_t start, length;
    unsigned permissions;
    bool shared;
    int fd; /* a host descriptor, which may be closed afterwards, or -1 for zeros */
    uint64_t file_offset;
};

/* A region is a range of one mapping that has one set of permissions. */
struct region_info {
    uint64_t start, end;
    unsigned permissions;
    uint64_t shared_object; /* from 1 up, the same for one file in every space; 0 if private */
    uint64_t object_offset; /* of `start` */
    uint32_t module;
    bool file_backed;
};

struct space;

struct space *space_new(struct memory_budget *budget);

/* Copies a space, as fork does. Each private region is copied whole at the first store to it. */
struct space *space_copy(struct space *original);
void space_free(struct space *space);

/* These return 0 or a host errno, and invalidate any blocks decoded from the range. */
int space_map(struct space *space, const struct mapping *mapping); /* replaces what was there */
int space_protect(struct space *space, uint64_t start, uint64_t length, unsigned permissions);
int space_discard(struct space *space, uint64_t start, uint64_t length); /* as MADV_DONTNEED */
void space_unmap(struct space *space, uint64_t start, uint64_t length);

/*
 * Resizes or moves a mapping, as mremap does. `to` must equal `from` or lie outside the old range.
 */
int space_remap(struct space *space, uint64_t from, uint64_t old_length, uint64_t to,
                uint64_t new_length);

/* Names the module that blocks from this range belong to, until the range is mapped anew. */
void space_set_module(struct space *space, uint64_t start, uint64_t length, uint32_t module);

/* Makes the next store to a word a synchronisation point, after which the word is a flag. */
void space_watch_word(struct space *space, uint64_t address, unsigned size);

/* Marks the instruction at `pc`, so that any word that it accesses becomes a flag. See sync.h. */
void space_add_flag_user(struct space *space, uint64_t pc);

/* The first region that ends after `address`; false if there is none. */
bool space_region_from(const struct space *space, uint64_t address, struct region_info *region);

/* The lowest free range at or after `low` that ends by `high`, or 0. */
uint64_t space_find_free(const struct space *space, uint64_t low, uint64_t high, uint64_t length,
                         uint64_t alignment);

/* Copies with the guest's own permissions. A failure may leave the earlier pages copied. */
enum memory_fault space_read(struct space *space, uint64_t address, void *bytes, size_t size);
enum memory_fault space_write(struct space *space, uint64_t address, const void *bytes,
                              size_t size);

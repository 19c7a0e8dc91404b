/*
 * A backing is the host memory behind one guest mapping. Several regions, in one address space or
 * in many, can share a backing, so it has a reference count.
 */
#pragma once

#include "lib/guest/emu/space.h"

#include <sys/types.h>

struct backing {
    uint8_t *host;
    uint64_t size;
    uint64_t valid;   /* bytes before the first page that lies wholly past the file's end */
    uint64_t *stored; /* a bit for each page that counts against the budget */
    uint64_t stored_pages;
    struct memory_budget *budget;
    uint32_t references;
    uint64_t shared_object; /* zero if private */
    bool writable;          /* false for a shared file that is open only to read */

    bool file_backed;
    int fd; /* of a shared file, which may grow; otherwise -1 */
    uint64_t file_offset;
    dev_t device;
    ino_t inode;
    struct backing *next_file;
};

/* Returns a backing with one reference, or NULL with errno set. */
struct backing *backing_new(struct memory_budget *budget, const struct mapping *mapping);
void backing_release(struct backing *backing);

/* Returns a private copy of a range, or NULL if the copy would exceed the memory budget. */
struct backing *backing_copy(const struct backing *original, uint64_t offset, uint64_t length);

/*
 * Checks that the page at `offset` can be used. The first store to a page charges it to the budget.
 */
enum memory_fault backing_touch(struct backing *backing, uint64_t offset, bool for_store);

/* Discards what was stored in a range of a private backing, and returns its pages to the budget. */
void backing_discard(struct backing *backing, uint64_t offset, uint64_t length);

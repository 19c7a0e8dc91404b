/* The host memory behind one guest mapping. Regions, of one space or several, share it by count. */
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

/* NULL with errno set on failure. It starts with one reference. */
struct backing *backing_new(struct memory_budget *budget, const struct mapping *mapping);
void backing_release(struct backing *backing);

/* A private copy of a part. NULL if it would pass the budget. */
struct backing *backing_copy(const struct backing *original, uint64_t offset, uint64_t length);

/* Whether the page at `offset` may be used; a page for storing is charged to the budget. */
enum memory_fault backing_touch(struct backing *backing, uint64_t offset, bool for_store);

/* Forgets what was stored in a part of a private backing, and refunds it. */
void backing_discard(struct backing *backing, uint64_t offset, uint64_t length);

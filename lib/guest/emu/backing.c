/* Allocates guest memory with the host's mmap, and counts the pages that the guest writes. */
#include "lib/guest/emu/backing.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    ANONYMOUS = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE,
    READ_WRITE = PROT_READ | PROT_WRITE
};

/* Global, because a signal handler reads it. */
static struct backing *file_backings;
static uint64_t host_page_bytes;

/*
 * The host raises SIGBUS for a mapped page whose file has shrunk. This handler maps zeros there, so
 * that the emulator survives.
 */
static void replace_lost_page(int number, siginfo_t *info, void *context)
{
    static const char warning[] = "sparc-emu: a mapped file has shrunk or its disk is full; "
                                  "the guest sees zeros in the page it lost\n";
    (void)context;
    uint8_t *address = info->si_addr;
    for (const struct backing *backing = file_backings; backing; backing = backing->next_file) {
        if (address < backing->host || address >= backing->host + backing->size)
            continue;
        uint8_t *page = address - (uint64_t)(address - backing->host) % host_page_bytes;
        if (mmap(page, host_page_bytes, READ_WRITE, ANONYMOUS | MAP_FIXED, -1, 0) == page) {
            const ssize_t written = write(STDERR_FILENO, warning, sizeof warning - 1);
            (void)written;
            return;
        }
    }
    signal(number, SIG_DFL);
    raise(number);
}

/* Maps as much of the file as exists over the backing's zero-filled pages. */
static bool map_file(struct backing *backing, int fd)
{
    struct stat status;
    if (fstat(fd, &status) != 0)
        return false;
    if (!S_ISREG(status.st_mode)) {
        errno = ENODEV;
        return false;
    }
    backing->device = status.st_dev;
    backing->inode = status.st_ino;
    uint64_t present = (uint64_t)status.st_size;
    present = present > backing->file_offset ? present - backing->file_offset : 0;
    present = min(present, backing->size);
    const int protection = backing->writable ? READ_WRITE : PROT_READ;
    const int flags = MAP_FIXED | (backing->fd >= 0 ? MAP_SHARED : MAP_PRIVATE | MAP_NORESERVE);
    if (present && mmap(backing->host, present, protection, flags, fd,
                        (off_t)backing->file_offset) == MAP_FAILED)
        return false;
    backing->valid = round_up(present, PAGE_BYTES);
    return true;
}

static uint64_t shared_object_of_file(const struct backing *backing)
{
    for (const struct backing *other = file_backings; other; other = other->next_file)
        if (other->shared_object && other->budget == backing->budget &&
            other->device == backing->device && other->inode == backing->inode)
            return other->shared_object;
    return ++backing->budget->shared_objects;
}

static bool attach_file(struct backing *backing, const struct mapping *mapping)
{
    backing->file_backed = true;
    backing->file_offset = mapping->file_offset;
    if (mapping->shared) {
        backing->writable = (fcntl(mapping->fd, F_GETFL) & O_ACCMODE) == O_RDWR;
        backing->fd = fcntl(mapping->fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
        if (backing->fd < 0)
            return false;
    }
    if (!map_file(backing, mapping->fd))
        return false;
    if (mapping->shared)
        backing->shared_object = shared_object_of_file(backing);
    backing->next_file = file_backings;
    file_backings = backing;
    const struct sigaction action = {.sa_sigaction = replace_lost_page, .sa_flags = SA_SIGINFO};
    return sigaction(SIGBUS, &action, NULL) == 0;
}

struct backing *backing_new(struct memory_budget *budget, const struct mapping *mapping)
{
    host_page_bytes = (uint64_t)sysconf(_SC_PAGESIZE);
    uint8_t *host = mmap(NULL, mapping->length, READ_WRITE, ANONYMOUS, -1, 0);
    if (host == MAP_FAILED)
        return NULL;
    struct backing *backing = alloc_zeroed(1, sizeof *backing);
    *backing = (struct backing){
        .host = host,
        .size = mapping->length,
        .valid = mapping->length,
        .stored = calloc(mapping->length / PAGE_BYTES / 64 + 1, sizeof(uint64_t)),
        .budget = budget,
        .references = 1,
        .writable = true,
        .fd = -1,
    };
    if (mapping->fd < 0 && mapping->shared)
        backing->shared_object = ++budget->shared_objects;
    if (backing->stored && (mapping->fd < 0 || attach_file(backing, mapping)))
        return backing;
    const int cause = errno;
    backing_release(backing);
    errno = cause;
    return NULL;
}

void backing_release(struct backing *backing)
{
    if (--backing->references)
        return;
    struct backing **link = &file_backings;
    while (backing->file_backed && *link && *link != backing)
        link = &(*link)->next_file;
    if (*link == backing)
        *link = backing->next_file;
    if (backing->fd >= 0)
        close(backing->fd);
    backing->budget->used -= backing->stored_pages * PAGE_BYTES;
    munmap(backing->host, backing->size);
    free(backing->stored);
    free(backing);
}

/* The offset of the first stored page from `offset` on, or `end`. */
static uint64_t next_stored(const struct backing *backing, uint64_t offset, uint64_t end)
{
    for (uint64_t page = offset / PAGE_BYTES; page < end / PAGE_BYTES; page = (page | 63) + 1) {
        const uint64_t bits = backing->stored[page / 64] >> page % 64;
        if (bits) {
            const uint64_t found = (page + (unsigned)__builtin_ctzll(bits)) * PAGE_BYTES;
            return min(found, end);
        }
    }
    return end;
}

enum memory_fault backing_touch(struct backing *backing, uint64_t offset, bool for_store)
{
    if (offset >= backing->valid && backing->fd >= 0)
        map_file(backing, backing->fd);
    if (offset >= backing->valid)
        return FAULT_PAST_FILE_END;
    uint64_t *word = &backing->stored[offset / PAGE_BYTES / 64];
    const uint64_t bit = UINT64_C(1) << offset / PAGE_BYTES % 64;
    /* The host can write a shared file's pages out, so they cost nothing. */
    if (!for_store || *word & bit || backing->fd >= 0)
        return FAULT_NONE;
    struct memory_budget *budget = backing->budget;
    if (budget->used + PAGE_BYTES > budget->limit)
        return FAULT_OUT_OF_MEMORY;
    budget->used += PAGE_BYTES;
    if (budget->used > budget->peak)
        budget->peak = budget->used;
    *word |= bit;
    backing->stored_pages++;
    return FAULT_NONE;
}

struct backing *backing_copy(const struct backing *original, uint64_t offset, uint64_t length)
{
    struct backing *copy =
        backing_new(original->budget, &(struct mapping){.length = length, .fd = -1});
    if (!copy)
        return NULL;
    const uint64_t end = offset + length < original->valid ? offset + length : original->valid;
    for (uint64_t at = offset; at < end; at += PAGE_BYTES) {
        if (!original->file_backed && (at = next_stored(original, at, end)) == end)
            break;
        if (backing_touch(copy, at - offset, true) != FAULT_NONE) {
            backing_release(copy);
            return NULL;
        }
        memcpy(copy->host + (at - offset), original->host + at, PAGE_BYTES);
    }
    copy->valid = end > offset ? end - offset : 0;
    return copy;
}

void backing_discard(struct backing *backing, uint64_t offset, uint64_t length)
{
    const uint64_t end = offset + length;
    const bool dropped = host_page_bytes <= PAGE_BYTES &&
                         madvise(backing->host + offset, length, MADV_DONTNEED) == 0;
    for (uint64_t at = offset; (at = next_stored(backing, at, end)) < end; at += PAGE_BYTES) {
        if (!dropped)
            memset(backing->host + at, 0, PAGE_BYTES);
        backing->stored[at / PAGE_BYTES / 64] &= ~(UINT64_C(1) << at / PAGE_BYTES % 64);
        backing->stored_pages--;
        backing->budget->used -= PAGE_BYTES;
    }
}

/* The calls that change an address space. */
#include "lib/base/arithmetic.h"
#include "lib/guest/linux/events.h"
#include "lib/guest/linux/file.h"
#include "lib/guest/linux/memory.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>

enum guest_map_flag {
    GUEST_MAP_SHARED = 1,
    GUEST_MAP_PRIVATE = 2,
    GUEST_MAP_TYPE = 0xf,
    GUEST_MAP_FIXED = 0x10,
    GUEST_MAP_ANONYMOUS = 0x20,
    GUEST_MAP_NORESERVE = 0x40,
    GUEST_MAP_FIXED_NOREPLACE = 0x100000,
};

enum {
    ALL_PERMISSIONS = MAY_READ | MAY_WRITE | MAY_EXECUTE,
    GUEST_PROT_SEM = 8,
    GUEST_PROT_GROWSDOWN = 0x1000000,
    SHARED_ALIGNMENT = 2 * PAGE_BYTES,
    MMAP2_UNIT = 4096,
};

static bool fits(const struct syscall_state *call, uint64_t start, uint64_t length)
{
    const uint64_t top = memory_top(call->thread);
    return length <= top && start <= top - length;
}

static bool is_all_mapped(const struct syscall_state *call, uint64_t start, uint64_t length)
{
    struct region_info region;
    for (uint64_t at = start; at < start + length; at = region.end)
        if (!space_region_from(call->process->memory->space, at, &region) || region.start > at)
            return false;
    return true;
}

static void note_unmapping(const struct syscall_state *call, uint64_t start, uint64_t length)
{
    module_note_unmapping(call->thread, start, length);
    event_unmap(call->thread, start, length);
}

static void unmap(const struct syscall_state *call, uint64_t start, uint64_t length)
{
    space_unmap(call->process->memory->space, start, length);
    note_unmapping(call, start, length);
}

static int map(const struct syscall_state *call, const struct mapping *mapping)
{
    const bool replaces = !memory_is_free(call->process->memory, mapping->start, mapping->length);
    const int failure = space_map(call->process->memory->space, mapping);
    if (failure)
        return -failure;
    if (replaces)
        note_unmapping(call, mapping->start, mapping->length);
    event_map(call->thread, mapping->start, mapping->length);
    return 0;
}

int64_t sys_brk(struct syscall_state *call)
{
    struct process_memory *memory = call->process->memory;
    const uint64_t wanted = call->arguments[0];
    const uint64_t old_end = page_ceiling(memory->heap_end), new_end = page_ceiling(wanted);
    if (wanted < memory->heap_start || wanted > memory->stack_start)
        return (int64_t)memory->heap_end;
    if (new_end > old_end) {
        const struct mapping growth = {old_end, new_end - old_end, MAY_READ | MAY_WRITE, .fd = -1};
        if (growth.length > call->kernel->budget.limit ||
            !memory_is_free(memory, old_end, growth.length + PAGE_BYTES) || map(call, &growth) < 0)
            return (int64_t)memory->heap_end;
    } else if (new_end < old_end) {
        unmap(call, new_end, old_end - new_end);
    }
    memory->heap_end = wanted;
    return (int64_t)wanted;
}

static int choose_place(const struct syscall_state *call, uint64_t flags, struct mapping *mapping)
{
    const struct process_memory *memory = call->process->memory;
    if (flags & (GUEST_MAP_FIXED | GUEST_MAP_FIXED_NOREPLACE)) {
        if (mapping->start % PAGE_BYTES || !fits(call, mapping->start, mapping->length))
            return -EINVAL;
        if (mapping->start == 0)
            return -EPERM;
        const bool refused = flags & GUEST_MAP_FIXED_NOREPLACE &&
                             !memory_is_free(memory, mapping->start, mapping->length);
        return refused ? -EEXIST : 0;
    }
    mapping->start = page_ceiling(mapping->start);
    if (!mapping->start || !fits(call, mapping->start, mapping->length) ||
        !memory_is_free(memory, mapping->start, mapping->length))
        mapping->start = memory_find_room(memory, call->word == 4, mapping->length,
                                          mapping->shared ? SHARED_ALIGNMENT : PAGE_BYTES);
    return mapping->start ? 0 : -ENOMEM;
}

static int attach_file(const struct file *file, struct mapping *mapping)
{
    if (!file || file->flags & GUEST_O_PATH)
        return -EBADF;
    if (file->kind != FILE_REGULAR && file->kind != FILE_ZERO)
        return -ENODEV;
    if (!file_may_read(file) ||
        (mapping->shared && mapping->permissions & MAY_WRITE && !file_may_write(file)))
        return -EACCES;
    if (mapping->file_offset > INT64_MAX - mapping->length)
        return -EOVERFLOW;
    if (file->kind == FILE_REGULAR)
        mapping->fd = file->fd;
    return 0;
}

static int64_t map_at_offset(struct syscall_state *call, uint64_t offset)
{
    const uint64_t flags = call->arguments[3], type = flags & GUEST_MAP_TYPE;
    struct mapping mapping = {
        .start = call->arguments[0],
        .length = page_ceiling(call->arguments[1]),
        .permissions = call->arguments[2] & ALL_PERMISSIONS,
        .shared = type != GUEST_MAP_PRIVATE,
        .fd = -1,
        .file_offset = offset,
    };
    if (call->arguments[1] == 0 || offset % PAGE_BYTES || type == 0 ||
        type > (GUEST_MAP_SHARED | GUEST_MAP_PRIVATE))
        return -EINVAL;
    if (mapping.length == 0 || mapping.length > memory_top(call->thread))
        return -ENOMEM;
    const struct file *file = file_argument(call, 4);
    int result = flags & GUEST_MAP_ANONYMOUS ? 0 : attach_file(file, &mapping);
    if (result < 0)
        return result;
    if (mapping.fd < 0) {
        mapping.file_offset = 0;
        /* Linux's default rule: refuse only what plainly could never fit. */
        if (mapping.permissions & MAY_WRITE && !(flags & GUEST_MAP_NORESERVE) &&
            mapping.length > call->kernel->budget.limit)
            return -ENOMEM;
    }
    if ((result = choose_place(call, flags, &mapping)) < 0 || (result = map(call, &mapping)) < 0)
        return result;
    if (mapping.fd >= 0 && mapping.permissions & MAY_EXECUTE)
        module_note_mapping(call->thread, &mapping, file->host_path);
    return (int64_t)mapping.start;
}

int64_t sys_mmap(struct syscall_state *call)
{
    return map_at_offset(call, call->arguments[5]);
}

int64_t sys_mmap2(struct syscall_state *call)
{
    return map_at_offset(call, call->arguments[5] * MMAP2_UNIT);
}

int64_t sys_munmap(struct syscall_state *call)
{
    const uint64_t start = call->arguments[0], length = page_ceiling(call->arguments[1]);
    if (start % PAGE_BYTES || length == 0 || !fits(call, start, length))
        return -EINVAL;
    unmap(call, start, length);
    return 0;
}

/* For a call whose first two arguments are a range that must be mapped. Returns its length. */
static int64_t mapped_range(const struct syscall_state *call)
{
    const uint64_t start = call->arguments[0], length = page_ceiling(call->arguments[1]);
    if (start % PAGE_BYTES)
        return -EINVAL;
    if (length < call->arguments[1] || !fits(call, start, length) ||
        !is_all_mapped(call, start, length))
        return -ENOMEM;
    return (int64_t)length;
}

int64_t sys_mprotect(struct syscall_state *call)
{
    const uint64_t flags = call->arguments[2];
    if (flags & ~(uint64_t)(ALL_PERMISSIONS | GUEST_PROT_SEM | GUEST_PROT_GROWSDOWN))
        return -EINVAL;
    const int64_t length = mapped_range(call);
    if (length <= 0)
        return length;
    const struct process_memory *memory = call->process->memory;
    uint64_t start = call->arguments[0];
    const uint64_t end = start + (uint64_t)length;
    if (flags & GUEST_PROT_GROWSDOWN)
        start = min(start, memory->stack_start);
    return -space_protect(memory->space, start, end - start, flags & ALL_PERMISSIONS);
}

int64_t sys_madvise(struct syscall_state *call)
{
    const int64_t length = mapped_range(call);
    if (length <= 0)
        return length;
    switch (call->arguments[2]) {
    case MADV_DONTNEED:
        return -space_discard(call->process->memory->space, call->arguments[0], (uint64_t)length);
    case MADV_REMOVE:
    case MADV_WIPEONFORK:
        /* Not mere hints: a caller has to learn that they were not done. */
        return -EINVAL;
    default:
        return 0;
    }
}

/* A shared mapping is the host's own, so there is nothing to write back. */
int64_t sys_msync(struct syscall_state *call)
{
    const int64_t length = mapped_range(call);
    return length < 0 ? length : 0;
}

int64_t sys_mincore(struct syscall_state *call)
{
    const int64_t length = mapped_range(call);
    int result = length < 0 ? (int)length : 0;
    for (int64_t page = 0; page < length / PAGE_BYTES && result == 0; page++)
        result = user_put(call->thread, call->arguments[2] + (uint64_t)page, 1, 1);
    return result;
}

static int64_t move_mapping(const struct syscall_state *call, uint64_t old_length, uint64_t to,
                            uint64_t new_length)
{
    const uint64_t from = call->arguments[0];
    const int failure = space_remap(call->process->memory->space, from, old_length, to, new_length);
    if (failure)
        return -failure;
    if (to == from) {
        event_map(call->thread, from + old_length, new_length - old_length);
    } else {
        note_unmapping(call, from, old_length);
        event_map(call->thread, to, new_length);
    }
    return (int64_t)to;
}

int64_t sys_mremap(struct syscall_state *call)
{
    const struct process_memory *memory = call->process->memory;
    const uint64_t from = call->arguments[0], flags = call->arguments[3];
    const uint64_t new_length = page_ceiling(call->arguments[2]);
    const int64_t range = mapped_range(call);
    if (flags & ~(uint64_t)(MREMAP_MAYMOVE | MREMAP_FIXED) || flags == MREMAP_FIXED ||
        new_length == 0 || range == 0 || range == -EINVAL)
        return -EINVAL;
    if (range < 0)
        return -EFAULT;
    const uint64_t old_length = (uint64_t)range;
    if (new_length > old_length && new_length - old_length > call->kernel->budget.limit)
        return -ENOMEM;
    if (flags & MREMAP_FIXED) {
        const uint64_t to = call->arguments[4];
        if (!to || to % PAGE_BYTES || !fits(call, to, new_length) ||
            (to < from + old_length && from < to + new_length))
            return -EINVAL;
        unmap(call, to, new_length);
        return move_mapping(call, old_length, to, new_length);
    }
    if (new_length <= old_length) {
        if (new_length < old_length)
            unmap(call, from + new_length, old_length - new_length);
        return (int64_t)from;
    }
    if (fits(call, from, new_length) &&
        memory_is_free(memory, from + old_length, new_length - old_length))
        return move_mapping(call, old_length, from, new_length);
    const uint64_t to =
        flags ? memory_find_room(memory, call->word == 4, new_length, PAGE_BYTES) : 0;
    return to ? move_mapping(call, old_length, to, new_length) : -ENOMEM;
}

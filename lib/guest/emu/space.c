/* Keeps an address space as a sorted array of regions, and refills the software TLB from it. */
#include "lib/guest/emu/space.h"

#include "formats/tracepipe.h"
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/guest/emu/backing.h"
#include "lib/guest/emu/block_cache.h"
#include "lib/guest/emu/soft_tlb.h"
#include "lib/guest/emu/sync_flags.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct region {
    uint64_t start, end;
    struct backing *backing;
    uint64_t offset; /* of `start` in the backing */
    unsigned permissions;
    uint32_t module;
    bool copy_on_write; /* a private backing that another space may hold too */
};

struct space {
    struct soft_tlb_entry tlb[SOFT_TLB_ENTRIES];
    struct region *regions; /* sorted, and not overlapping */
    size_t region_count, region_capacity;
    struct memory_budget *budget;
    struct block_cache *blocks;
    struct flag_table *flags; /* NULL until it has any */
};

static struct soft_tlb_entry *tlb_entry(struct space *space, uint64_t page)
{
    struct soft_tlb_entry *flagged = space->flags ? flags_tlb_entry(space->flags, page) : NULL;
    return flagged ? flagged : &space->tlb[soft_tlb_index(page)];
}

static void flush_soft_tlb(struct space *space, uint64_t start, uint64_t length)
{
    for (uint64_t page = 0; page < length / PAGE_BYTES && page < SOFT_TLB_ENTRIES; page++) {
        const size_t index = soft_tlb_index(start + page * PAGE_BYTES);
        memset(&space->tlb[index], 0xff, sizeof(struct soft_tlb_entry));
        if (space->flags)
            memset(&space->flags->cache[index], 0xff, sizeof(struct soft_tlb_entry));
    }
}

static void flush_soft_tlb_and_code(struct space *space, uint64_t start, uint64_t length)
{
    flush_soft_tlb(space, start, length);
    block_cache_invalidate(space->blocks, start, length);
}

struct space *space_new(struct memory_budget *budget)
{
    struct space *space = alloc_zeroed(1, sizeof *space);
    space->budget = budget;
    space->blocks = block_cache_new();
    flush_soft_tlb(space, 0, UINT64_MAX);
    return space;
}

struct space *space_copy(struct space *original)
{
    for (size_t i = 0; i < original->region_count; i++) {
        struct region *region = &original->regions[i];
        region->copy_on_write = !region->backing->shared_object;
        region->backing->references++;
    }
    flush_soft_tlb(original, 0, UINT64_MAX);
    struct space *copy = space_new(original->budget);
    copy->regions = alloc_copy(original->regions, original->region_count, sizeof(struct region));
    copy->region_count = copy->region_capacity = original->region_count;
    return copy;
}

void space_free(struct space *space)
{
    if (!space)
        return;
    for (size_t i = 0; i < space->region_count; i++)
        backing_release(space->regions[i].backing);
    block_cache_free(space->blocks);
    flag_table_free(space->flags);
    free(space->regions);
    free(space);
}

/* The index of the first region that ends after `address`. */
static size_t index_from(const struct space *space, uint64_t address)
{
    size_t low = 0;
    for (size_t high = space->region_count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (space->regions[middle].end <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct region *region_at(const struct space *space, uint64_t address)
{
    const size_t index = index_from(space, address);
    const bool found = index < space->region_count && space->regions[index].start <= address;
    return found ? &space->regions[index] : NULL;
}

static void insert(struct space *space, struct region region)
{
    const size_t index = index_from(space, region.start);
    RESERVE(space->regions, space->region_capacity, space->region_count + 1);
    memmove(&space->regions[index + 1], &space->regions[index],
            (space->region_count++ - index) * sizeof region);
    space->regions[index] = region;
}

/* Makes `address` a boundary, and returns the index of the first region from there on. */
static size_t split_at(struct space *space, uint64_t address)
{
    struct region *lower = region_at(space, address);
    if (lower && lower->start != address) {
        struct region upper = *lower;
        upper.start = lower->end = address;
        upper.offset += address - lower->start;
        upper.backing->references++;
        insert(space, upper);
    }
    return index_from(space, address);
}

struct region_range {
    size_t first, end;
};

/* Splits regions so that whole ones cover what is mapped of the range. */
static struct region_range isolate(struct space *space, uint64_t start, uint64_t length)
{
    const size_t first = split_at(space, start);
    return (struct region_range){first, split_at(space, start + length)};
}

static void remove_regions(struct space *space, struct region_range span)
{
    if (span.first == span.end)
        return;
    memmove(&space->regions[span.first], &space->regions[span.end],
            (space->region_count - span.end) * sizeof(struct region));
    space->region_count -= span.end - span.first;
}

static bool is_range(uint64_t start, uint64_t length)
{
    return length && (start | length) % PAGE_BYTES == 0 && length <= UINT64_MAX - start;
}

static bool is_mapped(const struct space *space, uint64_t start, uint64_t length)
{
    for (uint64_t at = start; at < start + length;) {
        const struct region *region = region_at(space, at);
        if (!region)
            return false;
        at = region->end;
    }
    return is_range(start, length);
}

void space_unmap(struct space *space, uint64_t start, uint64_t length)
{
    if (!is_range(start, length))
        return;
    const struct region_range span = isolate(space, start, length);
    for (size_t i = span.first; i < span.end; i++) {
        const struct region *region = &space->regions[i];
        struct backing *backing = region->backing;
        if (backing->references > 1 && !backing->shared_object && !region->copy_on_write)
            backing_discard(backing, region->offset, region->end - region->start);
        backing_release(backing);
    }
    remove_regions(space, span);
    flush_soft_tlb_and_code(space, start, length);
}

int space_map(struct space *space, const struct mapping *mapping)
{
    if (!is_range(mapping->start, mapping->length))
        return EINVAL;
    struct backing *backing = backing_new(space->budget, mapping);
    if (!backing)
        return errno;
    if (mapping->permissions & MAY_WRITE && !backing->writable) {
        backing_release(backing);
        return EACCES;
    }
    space_unmap(space, mapping->start, mapping->length);
    insert(space, (struct region){.start = mapping->start,
                                  .end = mapping->start + mapping->length,
                                  .backing = backing,
                                  .permissions = mapping->permissions,
                                  .module = TP_NONE});
    return 0;
}

int space_protect(struct space *space, uint64_t start, uint64_t length, unsigned permissions)
{
    if (!is_mapped(space, start, length))
        return length ? ENOMEM : 0;
    const struct region_range span = isolate(space, start, length);
    for (size_t i = span.first; i < span.end; i++)
        if (permissions & MAY_WRITE && !space->regions[i].backing->writable)
            return EACCES;
    for (size_t i = span.first; i < span.end; i++)
        space->regions[i].permissions = permissions;
    flush_soft_tlb_and_code(space, start, length);
    return 0;
}

/* Gives a region that was copied by fork a backing that no other space holds. */
static bool unshare_region(struct space *space, struct region *region)
{
    if (region->copy_on_write && region->backing->references > 1) {
        const uint64_t length = region->end - region->start;
        struct backing *copy = backing_copy(region->backing, region->offset, length);
        if (!copy)
            return false;
        backing_release(region->backing);
        region->backing = copy;
        region->offset = 0;
        flush_soft_tlb(space, region->start, length);
    }
    region->copy_on_write = false;
    return true;
}

int space_discard(struct space *space, uint64_t start, uint64_t length)
{
    if (!is_mapped(space, start, length))
        return length ? ENOMEM : 0;
    flush_soft_tlb_and_code(space, start, length);
    for (uint64_t at = start; at < start + length;) {
        struct region *region = region_at(space, at);
        const uint64_t end = region->end < start + length ? region->end : start + length;
        if (!unshare_region(space, region))
            return ENOMEM;
        if (!region->backing->shared_object)
            backing_discard(region->backing, region->offset + (at - region->start), end - at);
        at = end;
    }
    return 0;
}

/* Maps, at `start`, what would follow `last` if its mapping were longer. */
static int map_continuation(struct space *space, struct region last, uint64_t old_end,
                            uint64_t start, uint64_t length)
{
    const struct backing *backing = last.backing;
    if (backing->file_backed && backing->fd < 0)
        return ENOMEM;
    const struct mapping more = {
        .start = start,
        .length = length,
        .permissions = last.permissions,
        .shared = backing->shared_object != 0,
        .fd = backing->fd,
        .file_offset = backing->file_offset + last.offset + (old_end - last.start),
    };
    return space_map(space, &more);
}

static void move_regions(struct space *space, uint64_t from, uint64_t length, uint64_t to)
{
    space_unmap(space, to, length);
    const struct region_range span = isolate(space, from, length);
    const size_t count = span.end - span.first;
    struct region *moved = alloc_copy(&space->regions[span.first], count, sizeof *moved);
    remove_regions(space, span);
    flush_soft_tlb_and_code(space, from, length);
    for (size_t i = 0; i < count; i++) {
        moved[i].start += to - from;
        moved[i].end += to - from;
        moved[i].module = TP_NONE;
        insert(space, moved[i]);
    }
    free(moved);
}

int space_remap(struct space *space, uint64_t from, uint64_t old_length, uint64_t to,
                uint64_t new_length)
{
    if (!is_range(to, new_length))
        return EINVAL;
    if (!is_mapped(space, from, old_length))
        return EFAULT;
    if (new_length > old_length) {
        const int failure =
            map_continuation(space, *region_at(space, from + old_length - 1), from + old_length,
                             to + old_length, new_length - old_length);
        if (failure)
            return failure;
    } else {
        space_unmap(space, from + new_length, old_length - new_length);
    }
    if (to != from)
        move_regions(space, from, min(new_length, old_length), to);
    return 0;
}

void space_set_module(struct space *space, uint64_t start, uint64_t length, uint32_t module)
{
    if (!is_range(start, length))
        return;
    const struct region_range span = isolate(space, start, length);
    for (size_t i = span.first; i < span.end; i++)
        space->regions[i].module = module;
    block_cache_invalidate(space->blocks, start, length);
}

uint32_t space_module_at(const struct space *space, uint64_t address)
{
    const struct region *region = region_at(space, address);
    return region ? region->module : TP_NONE;
}

bool space_region_from(const struct space *space, uint64_t address, struct region_info *region)
{
    const size_t index = index_from(space, address);
    if (index == space->region_count)
        return false;
    const struct region *found = &space->regions[index];
    *region = (struct region_info){
        .start = found->start,
        .end = found->end,
        .permissions = found->permissions,
        .shared_object = found->backing->shared_object,
        .object_offset = found->backing->file_offset + found->offset,
        .module = found->module,
        .file_backed = found->backing->file_backed,
    };
    return true;
}

uint64_t space_find_free(const struct space *space, uint64_t low, uint64_t high, uint64_t length,
                         uint64_t alignment)
{
    for (size_t index = index_from(space, low);; index++) {
        const uint64_t start = low + (alignment - low % alignment) % alignment;
        if (start < low || start > high || length > high - start)
            return 0;
        if (index == space->region_count || space->regions[index].start >= start + length)
            return start;
        low = space->regions[index].end;
    }
}

/* Enters the page in the software TLB if the access is allowed. */
static enum memory_fault fill_soft_tlb(struct space *space, uint64_t page, enum permission need)
{
    struct region *region = region_at(space, page);
    if (!region)
        return FAULT_UNMAPPED;
    /* The SPARC MMU cannot forbid reading a page that may be written or executed. */
    if (need == MAY_READ ? !region->permissions : !(region->permissions & need))
        return FAULT_FORBIDDEN;
    if (need == MAY_WRITE && !unshare_region(space, region))
        return FAULT_OUT_OF_MEMORY;
    const uint64_t offset = region->offset + (page - region->start);
    const enum memory_fault fault = backing_touch(region->backing, offset, need == MAY_WRITE);
    if (fault != FAULT_NONE)
        return fault;

    struct soft_tlb_entry *cached = tlb_entry(space, page);
    if (cached->read_tag != page)
        memset(cached, 0xff, sizeof *cached);
    cached->read_tag = page;
    cached->host_minus_guest = (uintptr_t)(region->backing->host + offset) - page;
    if (need == MAY_WRITE && block_cache_has_page(space->blocks, page))
        cached->watched_write_tag = page;
    else if (need == MAY_WRITE)
        cached->write_tag = page;
    return FAULT_NONE;
}

uint8_t *space_locate(struct space *space, uint64_t address, size_t size, enum permission need,
                      enum memory_fault *fault)
{
    const uint64_t page = address & page_tag_mask(1);
    const struct soft_tlb_entry *cached = tlb_entry(space, page);
    const bool known =
        (need == MAY_READ && cached->read_tag == page) ||
        (need == MAY_WRITE && (cached->write_tag == page || cached->watched_write_tag == page));
    *fault = known ? FAULT_NONE : fill_soft_tlb(space, page, need);
    if (*fault != FAULT_NONE)
        return NULL;
    if (need == MAY_WRITE && cached->watched_write_tag == page)
        block_cache_invalidate(space->blocks, address, size);
    return soft_tlb_host_bytes(cached, address);
}

void space_watch_page(struct space *space, uint64_t address)
{
    struct soft_tlb_entry *cached = tlb_entry(space, address & page_tag_mask(1));
    if (cached->write_tag == (address & page_tag_mask(1))) {
        cached->watched_write_tag = cached->write_tag;
        cached->write_tag = UINT64_MAX;
    }
}

const struct flag_table *space_flags(const struct space *space)
{
    return space->flags;
}

static struct flag_table *needed_flags(struct space *space)
{
    return space->flags ? space->flags : (space->flags = flag_table_new());
}

void space_add_flag(struct space *space, uint64_t address, unsigned size)
{
    flags_add(needed_flags(space), address, size);
    memset(&space->tlb[soft_tlb_index(address)], 0xff, sizeof(struct soft_tlb_entry));
}

void space_watch_word(struct space *space, uint64_t address, unsigned size)
{
    space_add_flag(space, address, size);
    flags_watch(space->flags, address, size);
}

void space_add_flag_user(struct space *space, uint64_t pc)
{
    if (flags_has_user(space->flags, pc))
        return;
    map_put(&needed_flags(space)->users, pc, 0);
    block_cache_invalidate(space->blocks, pc, INSTRUCTION_BYTES);
}

/*
 * Ordinary stores invalidate blocks at once. So flush has work to do only for shared memory, which
 * may have been written through another mapping.
 */
void space_flush_code(struct space *space, uint64_t address)
{
    const struct region *flushed = region_at(space, address);
    if (!flushed || !flushed->backing->shared_object)
        return;
    for (size_t i = 0; i < space->region_count; i++) {
        const struct region *region = &space->regions[i];
        if (region->backing->shared_object == flushed->backing->shared_object)
            block_cache_invalidate(space->blocks, region->start, region->end - region->start);
    }
}

static size_t part_in_page(uint64_t address, size_t size)
{
    const size_t room = PAGE_BYTES - address % PAGE_BYTES;
    return min(size, room);
}

enum memory_fault space_read(struct space *space, uint64_t address, void *bytes, size_t size)
{
    enum memory_fault fault = FAULT_NONE;
    for (size_t done = 0, part; done < size; done += part) {
        part = part_in_page(address + done, size - done);
        const uint8_t *host = space_locate(space, address + done, part, MAY_READ, &fault);
        if (!host)
            break;
        memcpy((uint8_t *)bytes + done, host, part);
    }
    return fault;
}

enum memory_fault space_write(struct space *space, uint64_t address, const void *bytes, size_t size)
{
    enum memory_fault fault = FAULT_NONE;
    for (size_t done = 0, part; done < size; done += part) {
        part = part_in_page(address + done, size - done);
        uint8_t *host = space_locate(space, address + done, part, MAY_WRITE, &fault);
        if (!host)
            break;
        memcpy(host, (const uint8_t *)bytes + done, part);
    }
    return fault;
}

const struct soft_tlb_entry *space_soft_tlb(const struct space *space)
{
    return space->tlb;
}

struct block_cache *space_blocks(const struct space *space)
{
    return space->blocks;
}

/* What the guest learns about files. Only their type, permissions, size and links are the host's.
 */
#include "lib/base/alloc.h"
#include "lib/guest/linux/clock.h"
#include "lib/guest/linux/path.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"

#include <errno.h>
#include <linux/magic.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

enum { SECTOR_BYTES = 512, GUEST_DEVICE = 1 };

enum stat_member {
    STAT_DEVICE,
    STAT_INODE,
    STAT_MODE,
    STAT_LINKS,
    STAT_USER,
    STAT_GROUP,
    STAT_SIZE,
    STAT_BLOCK_SIZE,
    STAT_BLOCKS,
    STAT_ACCESSED,
    STAT_MODIFIED,
    STAT_CHANGED,
    STAT_ACCESSED_NANOSECONDS,
    STAT_MODIFIED_NANOSECONDS,
    STAT_CHANGED_NANOSECONDS,
    STAT_MASK,
    STAT_MEMBER_COUNT
};

struct stat_layout {
    size_t size;
    struct abi_field fields[STAT_MEMBER_COUNT];
};

/* clang-format off */
static const struct stat_layout stat_32 = {64, {
    {0, 2}, {4, 4}, {8, 2}, {10, 2}, {12, 2}, {14, 2}, {20, 4}, {48, 4}, {52, 4},
    {24, 4}, {32, 4}, {40, 4}, {28, 4}, {36, 4}, {44, 4}}};
static const struct stat_layout stat64_32 = {104, {
    {0, 8}, {8, 8}, {16, 4}, {20, 4}, {24, 4}, {28, 4}, {48, 8}, {56, 4}, {68, 4},
    {72, 4}, {80, 4}, {88, 4}, {76, 4}, {84, 4}, {92, 4}}};
static const struct stat_layout stat_64 = {104, {
    {0, 4}, {8, 8}, {16, 4}, {20, 2}, {24, 4}, {28, 4}, {40, 8}, {72, 8}, {80, 8},
    {48, 8}, {56, 8}, {64, 8}}};
static const struct stat_layout stat64_64 = {144, {
    {0, 8}, {8, 8}, {24, 4}, {16, 8}, {28, 4}, {32, 4}, {48, 8}, {56, 8}, {64, 8},
    {72, 8}, {88, 8}, {104, 8}, {80, 8}, {96, 8}, {112, 8}}};
static const struct stat_layout statx_layout = {256, {
    {140, 4}, {32, 8}, {28, 2}, {16, 4}, {20, 4}, {24, 4}, {40, 8}, {4, 4}, {48, 8},
    {64, 8}, {112, 8}, {96, 8}, {72, 4}, {120, 4}, {104, 4}, {0, 4}}};
/* clang-format on */

uint32_t inode_new(struct kernel *kernel)
{
    /* Zero marks a deleted entry in a directory, so it is never used. */
    const size_t number = ++kernel->inode_count;
    RESERVE(kernel->inodes, kernel->inode_capacity, number + 1);
    kernel->inodes[number] = (struct inode){BOOT_NANOSECONDS, BOOT_NANOSECONDS};
    return (uint32_t)number;
}

static uint64_t inode_key(uint64_t host_device, uint64_t host_inode)
{
    return random_next(&(struct random){host_device}) ^ host_inode;
}

uint32_t inode_of(struct kernel *kernel, uint64_t host_device, uint64_t host_inode)
{
    const uint64_t key = inode_key(host_device, host_inode);
    if (map_get(&kernel->inode_numbers, key) == MAP_ABSENT)
        map_put(&kernel->inode_numbers, key, inode_new(kernel));
    return map_get(&kernel->inode_numbers, key);
}

uint32_t inode_of_name(struct kernel *kernel, const char *virtual_path)
{
    struct random hash = {0};
    for (const char *at = virtual_path; *at; at++)
        hash.state = random_next(&hash) ^ (uint8_t)*at;
    return inode_of(kernel, UINT64_MAX, hash.state);
}

void inode_touch(struct kernel *kernel, uint32_t inode)
{
    kernel->inodes[inode].modify_time = BOOT_NANOSECONDS + kernel_now(kernel);
}

uint32_t inode_renew(struct kernel *kernel, const struct stat *status)
{
    const uint32_t inode = inode_new(kernel);
    map_put(&kernel->inode_numbers, inode_key(status->st_dev, status->st_ino), inode);
    inode_touch(kernel, inode);
    return inode;
}

/* Afterwards st_ino is the guest's number. */
static int status_of_file(const struct file *file, struct stat *status)
{
    if (!file)
        return -EBADF;
    *status = (struct stat){.st_mode = S_IFCHR | DEFFILEMODE, .st_nlink = 1};
    if (file->kind == FILE_STREAM || file->kind == FILE_PIPE)
        status->st_mode = S_IFIFO | S_IRUSR | S_IWUSR;
    else if (file->kind == FILE_SOCKET)
        status->st_mode = S_IFSOCK | ACCESSPERMS;
    else if (file->kind == FILE_DIRECTORY)
        status->st_mode = S_IFDIR | 0555;
    if ((file->kind == FILE_REGULAR || file->kind == FILE_DIRECTORY) && file->fd >= 0 &&
        fstat(file->fd, status) != 0)
        return -errno;
    status->st_ino = file->inode;
    return 0;
}

static int status_of_path(const struct syscall_state *call, uint64_t flags, struct stat *status)
{
    struct resolved_path resolved;
    const int result = path_argument(call, 0, flags, &resolved);
    if (result < 0)
        return result;
    if (resolved.kind == RESOLVED_OPEN_FILE)
        return status_of_file(resolved.file, status);
    if (resolved.kind == RESOLVED_HOST) {
        if (lstat(resolved.host, status) != 0)
            return -errno;
        status->st_ino = inode_of(call->kernel, status->st_dev, status->st_ino);
        return 0;
    }
    *status =
        (struct stat){.st_mode = resolved.kind == RESOLVED_TEXT ? S_IFREG | 0444 : S_IFDIR | 0555,
                      .st_nlink = 1,
                      .st_ino = inode_of_name(call->kernel, resolved.name)};
    if (resolved.kind == RESOLVED_LINK)
        status->st_mode = S_IFLNK | ACCESSPERMS;
    return 0;
}

static int write_status(const struct syscall_state *call, uint64_t address,
                        const struct stat_layout *layout, const struct stat *status)
{
    const struct inode *inode = &call->kernel->inodes[status->st_ino];
    const bool is_directory = S_ISDIR(status->st_mode);
    const uint64_t size = is_directory ? PAGE_BYTES : (uint64_t)status->st_size;
    if (layout == &stat_32 && size > INT32_MAX)
        return -EOVERFLOW;
    const uint64_t values[STAT_MEMBER_COUNT] = {
        [STAT_DEVICE] = GUEST_DEVICE,
        [STAT_INODE] = status->st_ino,
        [STAT_MODE] = status->st_mode,
        [STAT_LINKS] = is_directory ? 1 : status->st_nlink,
        [STAT_USER] = GUEST_UID,
        [STAT_GROUP] = GUEST_UID,
        [STAT_SIZE] = size,
        [STAT_BLOCK_SIZE] = PAGE_BYTES,
        [STAT_BLOCKS] = divide_up(size, SECTOR_BYTES),
        [STAT_ACCESSED] = inode->access_time / NANOSECONDS,
        [STAT_MODIFIED] = inode->modify_time / NANOSECONDS,
        [STAT_CHANGED] = inode->modify_time / NANOSECONDS,
        [STAT_ACCESSED_NANOSECONDS] = inode->access_time % NANOSECONDS,
        [STAT_MODIFIED_NANOSECONDS] = inode->modify_time % NANOSECONDS,
        [STAT_CHANGED_NANOSECONDS] = inode->modify_time % NANOSECONDS,
        [STAT_MASK] = STATX_BASIC_STATS,
    };
    return user_write_fields(call->thread, address, layout->size, layout->fields, values,
                             STAT_MEMBER_COUNT);
}

static const struct stat_layout *layout_of(const struct syscall_state *call)
{
    if (call->word == 4)
        return call->wide ? &stat64_32 : &stat_32;
    return call->wide ? &stat64_64 : &stat_64;
}

int64_t sys_fstat(struct syscall_state *call)
{
    struct stat status = {0};
    const int result = status_of_file(file_argument(call, 0), &status);
    return result < 0 ? result : write_status(call, call->arguments[1], layout_of(call), &status);
}

int64_t sys_fstatat(struct syscall_state *call)
{
    struct stat status = {0};
    const int result = status_of_path(call, call->arguments[3], &status);
    return result < 0 ? result : write_status(call, call->arguments[2], layout_of(call), &status);
}

int64_t sys_statx(struct syscall_state *call)
{
    struct stat status = {0};
    const int result = status_of_path(call, call->arguments[2], &status);
    return result < 0 ? result : write_status(call, call->arguments[4], &statx_layout, &status);
}

/* Describes a fixed file system that is half full. */
static int write_file_system(const struct syscall_state *call, uint64_t address)
{
    const uint64_t blocks = 1 << 24;
    const uint64_t values[] = {TMPFS_MAGIC, PAGE_BYTES, blocks, blocks / 2, blocks / 2,
                               blocks,      blocks / 2, 0,      NAME_MAX,   PAGE_BYTES};
    struct abi_field fields[COUNT_OF(values)];
    uint16_t offset = 0;
    for (size_t i = 0; i < COUNT_OF(values); offset += fields[i++].size) {
        const bool is_count = i >= 2 && i <= 6, is_identifier = i == 7;
        fields[i] =
            (struct abi_field){offset, is_identifier || (is_count && call->wide) ? 8 : call->word};
    }
    return user_write_fields(call->thread, address, offset + 5U * call->word, fields, values,
                             COUNT_OF(values));
}

int64_t sys_statfs(struct syscall_state *call)
{
    struct stat status;
    const int result = status_of_path(call, 0, &status);
    return result < 0 ? result : write_file_system(call, call->arguments[call->wide ? 3 : 2]);
}

int64_t sys_fstatfs(struct syscall_state *call)
{
    if (!file_argument(call, 0))
        return -EBADF;
    return write_file_system(call, call->arguments[call->wide ? 2 : 1]);
}

/* The host's file keeps the time at which it was really written. */
int64_t sys_utimensat(struct syscall_state *call)
{
    struct stat status = {0};
    uint64_t times[4] = {0, UTIME_NOW, 0, UTIME_NOW};
    const size_t width = time_width(call);
    int result = call->arguments[1] ? status_of_path(call, call->arguments[3], &status)
                                    : status_of_file(file_argument(call, 0), &status);
    if (result == 0 && call->arguments[2])
        result = user_read_numbers(call->thread, call->arguments[2], width, times, 4);
    if (result < 0)
        return result;
    struct inode *inode = &call->kernel->inodes[status.st_ino];
    for (size_t i = 0; i < 2; i++) {
        uint64_t *time = i == 0 ? &inode->access_time : &inode->modify_time;
        const uint64_t fraction = guest_pointer(call->thread, times[2 * i + 1]);
        if (fraction == UTIME_NOW)
            *time = BOOT_NANOSECONDS + kernel_now(call->kernel);
        else if (fraction < NANOSECONDS)
            *time = times[2 * i] * NANOSECONDS + fraction;
        else if (fraction != UTIME_OMIT)
            return -EINVAL;
    }
    return 0;
}

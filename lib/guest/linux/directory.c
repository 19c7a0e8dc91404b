/*
 * Lists directories in order of name, so that the result does not depend on the host's file system.
 */
#include "lib/base/alloc.h"
#include "lib/guest/linux/path.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

void directory_add_entry(struct file *directory, const char *name, uint64_t inode, uint8_t type)
{
    RESERVE(directory->entries, directory->entry_capacity, directory->entry_count + 1);
    directory->entries[directory->entry_count++] =
        (struct guest_dirent){alloc_string(name), inode, type};
}

void directory_forget_entries(struct file *file)
{
    for (size_t i = 0; i < file->entry_count; i++)
        free(file->entries[i].name);
    free(file->entries);
    file->entries = NULL;
    file->entry_count = file->entry_capacity = 0;
}

static int compare_names(const struct dirent **a, const struct dirent **b)
{
    return strcmp((*a)->d_name, (*b)->d_name);
}

static int list_host_directory(struct file *directory)
{
    struct dirent **found;
    const int count = scandirat(directory->fd, ".", &found, NULL, compare_names);
    if (count < 0)
        return -errno;
    for (int i = 0; i < count; i++) {
        struct stat status;
        if (fstatat(directory->fd, found[i]->d_name, &status, AT_SYMLINK_NOFOLLOW) == 0)
            directory_add_entry(directory, found[i]->d_name,
                                inode_of(directory->kernel, status.st_dev, status.st_ino),
                                (uint8_t)IFTODT(status.st_mode));
        free(found[i]);
    }
    free(found);
    return 0;
}

/* Returns the size of the record. The older form keeps the type in its last byte. */
static size_t pack_entry(const struct syscall_state *call, const struct file *directory,
                         uint8_t *record)
{
    const struct guest_dirent *entry = &directory->entries[directory->next_entry];
    const size_t width = call->wide ? 8 : call->word, name_size = strlen(entry->name) + 1;
    const size_t after_length = 2 * width + 2;
    const size_t size = round_up(after_length + 1 + name_size, width);
    memset(record, 0, size);
    put_big_endian(record, width, entry->inode);
    put_big_endian(record + width, width, directory->next_entry + 1);
    put_big_endian(record + 2 * width, 2, size);
    record[call->wide ? after_length : size - 1] = entry->type;
    memcpy(record + after_length + call->wide, entry->name, name_size);
    return size;
}

int64_t sys_getdents(struct syscall_state *call)
{
    struct file *directory = file_argument(call, 0);
    if (!directory || !file_may_read(directory))
        return -EBADF;
    if (directory->kind != FILE_DIRECTORY)
        return -ENOTDIR;
    int result = 0;
    if (!directory->entries && directory->fd < 0)
        procfs_list(call->process, directory);
    else if (!directory->entries)
        result = list_host_directory(directory);
    size_t used = 0;
    while (result == 0 && directory->entries && directory->next_entry < directory->entry_count) {
        uint8_t record[2 * NAME_MAX];
        const size_t size = pack_entry(call, directory, record);
        result = size > call->arguments[2] - used
                     ? -EINVAL
                     : user_write(call->thread, call->arguments[1] + used, record, size);
        if (result == 0) {
            used += size;
            directory->next_entry++;
        }
    }
    return used ? (int64_t)used : result;
}

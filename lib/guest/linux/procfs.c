/*
 * Emulates the few files in /proc, /sys and /dev that programs rely on, without revealing the host.
 */
#include "lib/base/alloc.h"
#include "lib/guest/linux/memory.h"
#include "lib/guest/linux/path.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define DESCRIPTOR_DIRECTORY "/proc/self/fd"

static void write_cpu_range(const struct process *process, int fd)
{
    const uint64_t cpus = process->kernel->options.cpus;
    if (cpus == 1)
        dprintf(fd, "0\n");
    else
        dprintf(fd, "0-%" PRIu64 "\n", cpus - 1);
}

static void write_cpuinfo(const struct process *process, int fd)
{
    const uint64_t cpus = process->kernel->options.cpus;
    dprintf(fd,
            "cpu\t\t: TI UltraSparc III+ (Cheetah+)\ntype\t\t: sun4u\n"
            "ncpus probed\t: %" PRIu64 "\nncpus active\t: %" PRIu64 "\nCpu0ClkTck\t: %016x\n",
            cpus, cpus, NANOSECONDS);
}

static void write_meminfo(const struct process *process, int fd)
{
    static const char *const labels[] = {"MemTotal", "MemFree", "MemAvailable"};
    for (size_t i = 0; i < COUNT_OF(labels); i++)
        dprintf(fd, "%s: %" PRIu64 " kB\n", labels[i], process->kernel->budget.limit >> 10);
}

static void write_command_line(const struct process *process, int fd)
{
    for (size_t i = 0; i < process->command_line_size; i += strlen(process->command_line + i) + 1)
        dprintf(fd, "%s%c", process->command_line + i, 0);
}

static void write_maps(const struct process *process, int fd)
{
    const struct process_memory *memory = process->memory;
    struct region_info region;
    for (uint64_t at = 0; space_region_from(memory->space, at, &region); at = region.end) {
        const uint32_t module = module_at(process, region.start);
        const char *name = region.start >= memory->stack_start ? "[stack]" : "";
        dprintf(fd, "%08" PRIx64 "-%08" PRIx64 " %c%c%c%c 00000000 00:00 0 %s\n", region.start,
                region.end, region.permissions & MAY_READ ? 'r' : '-',
                region.permissions & MAY_WRITE ? 'w' : '-',
                region.permissions & MAY_EXECUTE ? 'x' : '-', region.shared_object ? 's' : 'p',
                module == TP_NONE ? name : process->kernel->code->modules[module]->path);
    }
}

static const struct procfs_node {
    const char *name;
    enum resolved_kind kind;
    const char *target; /* of a link that is the same in every process */
    void (*write)(const struct process *process, int fd);
} nodes[] = {
    {"/dev/fd", RESOLVED_LINK, DESCRIPTOR_DIRECTORY, NULL},
    {"/dev/stdin", RESOLVED_LINK, DESCRIPTOR_DIRECTORY "/0", NULL},
    {"/dev/stdout", RESOLVED_LINK, DESCRIPTOR_DIRECTORY "/1", NULL},
    {"/dev/stderr", RESOLVED_LINK, DESCRIPTOR_DIRECTORY "/2", NULL},
    {"/proc", RESOLVED_DIRECTORY, NULL, NULL},
    {"/proc/cpuinfo", RESOLVED_TEXT, NULL, write_cpuinfo},
    {"/proc/meminfo", RESOLVED_TEXT, NULL, write_meminfo},
    {"/proc/self", RESOLVED_DIRECTORY, NULL, NULL},
    {"/proc/self/cmdline", RESOLVED_TEXT, NULL, write_command_line},
    {"/proc/self/cwd", RESOLVED_LINK, NULL, NULL},
    {"/proc/self/exe", RESOLVED_LINK, NULL, NULL},
    {DESCRIPTOR_DIRECTORY, RESOLVED_DIRECTORY, NULL, NULL},
    {"/proc/self/maps", RESOLVED_TEXT, NULL, write_maps},
    {"/sys", RESOLVED_DIRECTORY, NULL, NULL},
    {"/sys/devices", RESOLVED_DIRECTORY, NULL, NULL},
    {"/sys/devices/system", RESOLVED_DIRECTORY, NULL, NULL},
    {"/sys/devices/system/cpu", RESOLVED_DIRECTORY, NULL, NULL},
    {"/sys/devices/system/cpu/online", RESOLVED_TEXT, NULL, write_cpu_range},
    {"/sys/devices/system/cpu/possible", RESOLVED_TEXT, NULL, write_cpu_range},
    {"/sys/devices/system/cpu/present", RESOLVED_TEXT, NULL, write_cpu_range},
};

static const struct procfs_node *find_node(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(nodes); i++)
        if (strcmp(nodes[i].name, name) == 0)
            return &nodes[i];
    return NULL;
}

/* The name of an entry directly in `directory`, or NULL. */
static const char *entry_in(const char *directory, const char *name)
{
    const size_t length = strlen(directory);
    if (strncmp(name, directory, length) != 0 || name[length] != '/' ||
        strchr(name + length + 1, '/'))
        return NULL;
    return name + length + 1;
}

static const char *target_of(const struct process *process, const struct procfs_node *link)
{
    if (link->target)
        return link->target;
    return strcmp(basename(link->name), "exe") == 0 ? process->program : process->directory;
}

bool procfs_lookup(const struct process *process, struct resolved_path *resolved)
{
    const struct procfs_node *node = find_node(resolved->name);
    const char *number = entry_in(DESCRIPTOR_DIRECTORY, resolved->name);
    const char *entry = entry_in("/proc", resolved->name);
    char *end = NULL;
    if (node) {
        resolved->kind = node->kind;
        if (node->kind == RESOLVED_LINK)
            snprintf(resolved->host, sizeof resolved->host, "%s", target_of(process, node));
    } else if (number) {
        resolved->file = file_at(process, strtol(number, &end, 10));
        resolved->kind = resolved->file && !*end ? RESOLVED_OPEN_FILE : RESOLVED_MISSING;
    } else if (entry && strtol(entry, &end, 10) == process->pid && !*end) {
        resolved->kind = RESOLVED_LINK;
        snprintf(resolved->host, sizeof resolved->host, "self");
    } else if (strncmp(resolved->name, "/proc/", 6) == 0 ||
               strncmp(resolved->name, "/sys/", 5) == 0) {
        resolved->kind = RESOLVED_MISSING;
    } else {
        return false;
    }
    return true;
}

int procfs_open(const struct process *process, const char *name)
{
    const int fd = memfd_create("text", MFD_CLOEXEC);
    if (fd < 0)
        return -errno;
    find_node(name)->write(process, fd);
    lseek(fd, 0, SEEK_SET);
    return fd;
}

void procfs_list(const struct process *process, struct file *directory)
{
    directory_add_entry(directory, ".", directory->inode, DT_DIR);
    directory_add_entry(directory, "..", directory->inode, DT_DIR);
    for (size_t i = 0; i < COUNT_OF(nodes); i++) {
        const char *entry = entry_in(directory->name, nodes[i].name);
        if (entry)
            directory_add_entry(directory, entry, inode_of_name(process->kernel, nodes[i].name),
                                DT_UNKNOWN);
    }
    if (strcmp(directory->name, DESCRIPTOR_DIRECTORY) != 0)
        return;
    for (size_t i = 0; i < process->descriptor_capacity; i++) {
        char number[24];
        snprintf(number, sizeof number, "%zu", i);
        if (process->descriptors[i].file)
            directory_add_entry(directory, number, process->descriptors[i].file->inode, DT_LNK);
    }
}

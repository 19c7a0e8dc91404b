/* The little of /proc, /sys and /dev that programs rely on, made up so that no host shows. */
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

#define DESCRIPTOR_FOLDER "/proc/self/fd"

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
    const struct memory *memory = process->memory;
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

static const struct node {
    const char *name;
    enum place_kind kind;
    const char *target; /* of a link that is the same in every process */
    void (*write)(const struct process *process, int fd);
} nodes[] = {
    {"/dev/fd", PLACE_LINK, DESCRIPTOR_FOLDER, NULL},
    {"/dev/stdin", PLACE_LINK, DESCRIPTOR_FOLDER "/0", NULL},
    {"/dev/stdout", PLACE_LINK, DESCRIPTOR_FOLDER "/1", NULL},
    {"/dev/stderr", PLACE_LINK, DESCRIPTOR_FOLDER "/2", NULL},
    {"/proc", PLACE_FOLDER, NULL, NULL},
    {"/proc/cpuinfo", PLACE_TEXT, NULL, write_cpuinfo},
    {"/proc/meminfo", PLACE_TEXT, NULL, write_meminfo},
    {"/proc/self", PLACE_FOLDER, NULL, NULL},
    {"/proc/self/cmdline", PLACE_TEXT, NULL, write_command_line},
    {"/proc/self/cwd", PLACE_LINK, NULL, NULL},
    {"/proc/self/exe", PLACE_LINK, NULL, NULL},
    {DESCRIPTOR_FOLDER, PLACE_FOLDER, NULL, NULL},
    {"/proc/self/maps", PLACE_TEXT, NULL, write_maps},
    {"/sys", PLACE_FOLDER, NULL, NULL},
    {"/sys/devices", PLACE_FOLDER, NULL, NULL},
    {"/sys/devices/system", PLACE_FOLDER, NULL, NULL},
    {"/sys/devices/system/cpu", PLACE_FOLDER, NULL, NULL},
    {"/sys/devices/system/cpu/online", PLACE_TEXT, NULL, write_cpu_range},
    {"/sys/devices/system/cpu/possible", PLACE_TEXT, NULL, write_cpu_range},
    {"/sys/devices/system/cpu/present", PLACE_TEXT, NULL, write_cpu_range},
};

static const struct node *find_node(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(nodes); i++)
        if (strcmp(nodes[i].name, name) == 0)
            return &nodes[i];
    return NULL;
}

/* The name of an entry directly in `folder`, or NULL. */
static const char *entry_in(const char *folder, const char *name)
{
    const size_t length = strlen(folder);
    if (strncmp(name, folder, length) != 0 || name[length] != '/' || strchr(name + length + 1, '/'))
        return NULL;
    return name + length + 1;
}

static const char *target_of(const struct process *process, const struct node *link)
{
    if (link->target)
        return link->target;
    return strcmp(basename(link->name), "exe") == 0 ? process->program : process->folder;
}

bool virtual_lookup(const struct process *process, struct place *place)
{
    const struct node *node = find_node(place->name);
    const char *number = entry_in(DESCRIPTOR_FOLDER, place->name);
    const char *entry = entry_in("/proc", place->name);
    char *end = NULL;
    if (node) {
        place->kind = node->kind;
        if (node->kind == PLACE_LINK)
            snprintf(place->host, sizeof place->host, "%s", target_of(process, node));
    } else if (number) {
        place->file = file_at(process, strtol(number, &end, 10));
        place->kind = place->file && !*end ? PLACE_OPEN_FILE : PLACE_MISSING;
    } else if (entry && strtol(entry, &end, 10) == process->pid && !*end) {
        place->kind = PLACE_LINK;
        snprintf(place->host, sizeof place->host, "self");
    } else if (strncmp(place->name, "/proc/", 6) == 0 || strncmp(place->name, "/sys/", 5) == 0) {
        place->kind = PLACE_MISSING;
    } else {
        return false;
    }
    return true;
}

int virtual_open(const struct process *process, const char *name)
{
    const int fd = memfd_create("text", MFD_CLOEXEC);
    if (fd < 0)
        return -errno;
    find_node(name)->write(process, fd);
    lseek(fd, 0, SEEK_SET);
    return fd;
}

void virtual_list(const struct process *process, struct file *folder)
{
    folder_add_entry(folder, ".", folder->inode, DT_DIR);
    folder_add_entry(folder, "..", folder->inode, DT_DIR);
    for (size_t i = 0; i < COUNT_OF(nodes); i++) {
        const char *entry = entry_in(folder->name, nodes[i].name);
        if (entry)
            folder_add_entry(folder, entry, inode_of_name(process->kernel, nodes[i].name),
                             DT_UNKNOWN);
    }
    if (strcmp(folder->name, DESCRIPTOR_FOLDER) != 0)
        return;
    for (size_t i = 0; i < process->descriptor_capacity; i++) {
        char number[24];
        snprintf(number, sizeof number, "%zu", i);
        if (process->descriptors[i].file)
            folder_add_entry(folder, number, process->descriptors[i].file->inode, DT_LNK);
    }
}

/* Keeps track of which programs and libraries each address space holds. */
#include "lib/base/alloc.h"
#include "lib/guest/linux/events.h"
#include "lib/guest/linux/memory.h"

#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

static uint64_t identity_of(int fd)
{
    struct stat status = {0};
    fstat(fd, &status);
    const uint64_t parts[] = {status.st_dev, status.st_ino, (uint64_t)status.st_size,
                              (uint64_t)status.st_mtim.tv_sec, (uint64_t)status.st_mtim.tv_nsec};
    struct random hash = {0};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        hash.state = random_next(&hash) ^ parts[i];
    return hash.state;
}

static uint64_t loaded_address(const struct image *image, const char *name, uint64_t bias)
{
    const uint64_t address = name ? image_find_code(image, name) : 0;
    return address ? address + bias : 0;
}

static uint32_t find_or_define(struct kernel *kernel, const struct image *image, const char *path,
                               uint64_t bias)
{
    const uint64_t identity = identity_of(image->fd);
    for (uint32_t id = 0; id < kernel->code->module_count; id++)
        if (kernel->modules[id].identity == identity && kernel->code->modules[id]->bias == bias)
            return id;
    struct tp_error error;
    const uint32_t id = image_add_module(image, path, bias, kernel->code, &error);
    if (id == TP_NONE) {
        warn_user("%s is traced without symbols: %s", path, error.message);
        return id;
    }
    RESERVE(kernel->modules, kernel->module_capacity, (size_t)id + 1);
    kernel->modules[id] = (struct module){
        .identity = identity,
        .from = loaded_address(image, kernel->options.choice.from, bias),
        .to = loaded_address(image, kernel->options.choice.to, bias),
    };
    return id;
}

uint32_t module_add(struct kernel *kernel, struct process_memory *memory, const struct image *image,
                    const char *path, uint64_t bias)
{
    const uint32_t id = find_or_define(kernel, image, path, bias);
    if (id != TP_NONE) {
        RESERVE(memory->modules, memory->module_capacity, memory->module_count + 1);
        memory->modules[memory->module_count++] = id;
    }
    return id;
}

uint32_t module_at(const struct process *process, uint64_t address)
{
    const struct process_memory *memory = process->memory;
    for (size_t i = memory->module_count; i-- > 0;) {
        const struct tp_module *module = process->kernel->code->modules[memory->modules[i]];
        if (address >= module->start && address < module->end)
            return memory->modules[i];
    }
    return TP_NONE;
}

static uint32_t add_mapped_image(const struct guest_thread *thread, const struct mapping *mapping,
                                 const char *path)
{
    struct image image;
    struct tp_error ignored;
    if (!image_open(&image, mapping->fd, path, &ignored))
        return TP_NONE;
    uint32_t id = TP_NONE;
    for (unsigned i = 0; i < image.segment_count; i++) {
        const struct segment *segment = &image.segments[i];
        const uint64_t into_image = page_floor(segment->address) - image.start;
        if (segment->permissions & MAY_EXECUTE && into_image <= mapping->start &&
            page_floor(segment->offset) == mapping->file_offset) {
            id = module_add(thread->process->kernel, thread->process->memory, &image, path,
                            mapping->start - page_floor(segment->address));
            break;
        }
    }
    image_close(&image);
    if (id != TP_NONE)
        event_module(thread, id);
    return id;
}

void module_note_mapping(const struct guest_thread *thread, const struct mapping *mapping,
                         const char *path)
{
    /* The linkage table is code in a second, writable segment of a module already present. */
    uint32_t id = module_at(thread->process, mapping->start);
    if (id == TP_NONE || thread->process->kernel->modules[id].identity != identity_of(mapping->fd))
        id = add_mapped_image(thread, mapping, path);
    if (id != TP_NONE)
        space_set_module(space_of(thread), mapping->start, mapping->length, id);
}

void module_note_unmapping(const struct guest_thread *thread, uint64_t start, uint64_t length)
{
    struct process_memory *memory = thread->process->memory;
    size_t kept = 0;
    for (size_t i = 0; i < memory->module_count; i++)
        if (thread->process->kernel->code->modules[memory->modules[i]]->start - start >= length)
            memory->modules[kept++] = memory->modules[i];
    memory->module_count = kept;
}

char *describe_address(const struct process *process, const char *label, uint64_t address)
{
    const struct tp_code *code = process->kernel->code;
    const uint32_t module = module_at(process, address);
    if (module == TP_NONE)
        return alloc_printf("%s 0x%" PRIx64, label, address);
    const struct tp_symbol *symbol = tp_code_symbol(code, module, address);
    return alloc_printf("%s 0x%" PRIx64 " in %.300s+0x%" PRIx64, label, address,
                        symbol ? symbol->name : basename(code->modules[module]->path),
                        address - (symbol ? symbol->address : code->modules[module]->bias));
}

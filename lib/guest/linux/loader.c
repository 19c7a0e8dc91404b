/* Maps a program and its dynamic loader, and builds the initial stack with the auxiliary vector. */
#include "lib/guest/linux/loader.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/guest/linux/memory.h"
#include "lib/guest/linux/user.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SYSROOT_ADVICE                                                                             \
    "install libc6-sparc64-cross (libc6-sparc-sparc64-cross for 32 bits), name its directory "     \
    "with --sysroot, or link with -static"

enum {
    LOADER_FAILURE = 127,
    ULTRASPARC_III_CU_CAPABILITIES = 0x6b3f,
    ASI_PRIMARY_NO_FAULT = 0x82,
    RANDOM_BYTES = 16
};

struct loaded {
    struct image program;
    uint64_t bias, loader_bias;
    uint64_t entry;
};

char *sysroot_find(void)
{
    static const char *const usual[] = {"/usr/sparc64-linux-gnu", "/etc/qemu-binfmt/sparc64",
                                        "/usr/sparc64-unknown-linux-gnu",
                                        "/usr/gnemul/qemu-sparc64"};
    for (size_t i = 0; i < COUNT_OF(usual); i++)
        if (access(usual[i], X_OK) == 0)
            return alloc_string(usual[i]);
    return NULL;
}

static int place_image(struct kernel *kernel, struct process_memory *memory,
                       const struct image *image, const char *path, uint64_t bias,
                       struct tp_error *error)
{
    const uint64_t start = image->start + bias, length = image->end - image->start;
    if (start == 0 || length > memory->stack_start || start > memory->stack_start - length ||
        !memory_is_free(memory, start, length)) {
        error_set(error, "%s: its segments do not fit in the address space", path);
        return -ENOEXEC;
    }
    const int failure = image_load(image, memory->space, bias);
    if (failure) {
        error_set(error, "%s: cannot load it: %s%s", path, strerror(failure),
                  failure == ENOMEM ? "; raise --max-memory" : "");
        return -failure;
    }
    const uint32_t module = module_add(kernel, memory, image, path, bias);
    if (module != TP_NONE)
        space_set_module(memory->space, start, length, module);
    return 0;
}

/* Debian keeps the 32-bit loader in lib32, though programs ask for it in lib. */
static bool open_loader(const struct process *process, const struct image *program,
                        struct resolved_path *resolved, struct image *loader,
                        struct tp_error *error)
{
    const char *const directories[] = {process->directory, "/lib32", "/lib64", "/lib"};
    error_set(error, "cannot find its loader %s%s%s; " SYSROOT_ADVICE, program->interpreter,
              process->kernel->sysroot ? " in " : "",
              process->kernel->sysroot ? process->kernel->sysroot : "");
    for (size_t i = 0; i < COUNT_OF(directories); i++) {
        const char *path = i == 0 ? program->interpreter : basename(program->interpreter);
        if (path_resolve(process, directories[i], path, true, resolved) < 0 ||
            resolved->kind != RESOLVED_HOST)
            continue;
        const int fd = open(resolved->host, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
        if (fd < 0)
            continue;
        if (!image_open(loader, fd, resolved->host, error))
            error_set(error, "its loader %s", error->message);
        else if (loader->is_32_bit == program->is_32_bit)
            return true;
        image_close(loader);
        close(fd);
    }
    return false;
}

static int place_loader(const struct process *process, struct launch *launch, struct loaded *loaded,
                        struct tp_error *error)
{
    struct resolved_path resolved;
    struct image loader;
    if (!open_loader(process, &loaded->program, &resolved, &loader, error)) {
        error_set(error, "%s: %s", launch->path, error->message);
        return -ENOENT;
    }
    if (loader.relocatable)
        loaded->loader_bias = memory_find_room(launch->memory, loader.is_32_bit,
                                               loader.end - loader.start, loader.alignment) -
                              loader.start;
    loaded->entry = loader.entry + loaded->loader_bias;
    launch->memory->loader_start = loader.start + loaded->loader_bias;
    launch->memory->loader_end = loader.end + loaded->loader_bias;
    const int result = place_image(process->kernel, launch->memory, &loader, resolved.host,
                                   loaded->loader_bias, error);
    close(loader.fd);
    image_close(&loader);
    return result;
}

struct stack_builder {
    struct space *space;
    uint64_t pointer;
    bool failed;
};

static uint64_t push(struct stack_builder *stack, const void *bytes, size_t size)
{
    stack->pointer -= size;
    stack->failed |= space_write(stack->space, stack->pointer, bytes, size) != FAULT_NONE;
    return stack->pointer;
}

static void push_texts(struct stack_builder *stack, const struct text_list *texts,
                       uint64_t *addresses)
{
    for (size_t i = texts->count; i-- > 0;)
        addresses[i] = push(stack, texts->items[i], strlen(texts->items[i]) + 1);
}

static void push_words(struct stack_builder *stack, size_t word, const uint64_t *values,
                       size_t count)
{
    for (size_t i = count; i-- > 0;) {
        uint8_t bytes[8];
        put_big_endian(bytes, word, values[i]);
        push(stack, bytes, word);
    }
}

/* Returns the address of argc, or zero if memory ran out. */
static uint64_t build_stack(struct kernel *kernel, const struct launch *launch,
                            const struct loaded *loaded)
{
    const struct image *program = &loaded->program;
    const size_t word = program->is_32_bit ? 4 : 8, argc = launch->arguments->count;
    struct stack_builder stack = {launch->memory->space,
                                  memory_layout(program->is_32_bit)->stack_top - word, false};
    const size_t count = 1 + argc + 1 + launch->environment->count + 1;
    uint64_t *vectors = alloc_zeroed(count, sizeof *vectors);
    vectors[0] = argc;
    const uint64_t path = push(&stack, launch->path, strlen(launch->path) + 1);
    push_texts(&stack, launch->environment, vectors + 1 + argc + 1);
    push_texts(&stack, launch->arguments, vectors + 1);
    uint8_t random[RANDOM_BYTES];
    random_fill(&kernel->random, random, sizeof random);
    stack.pointer &= ~UINT64_C(15);
    const uint64_t random_address = push(&stack, random, sizeof random);
    const uint64_t auxiliary[][2] = {
        {AT_HWCAP, ULTRASPARC_III_CU_CAPABILITIES},
        {AT_PAGESZ, PAGE_BYTES},
        {AT_CLKTCK, GUEST_CLOCK_TICKS},
        {AT_PHDR, program->headers_address + loaded->bias},
        {AT_PHENT, program->header_size},
        {AT_PHNUM, program->header_count},
        {AT_BASE, loaded->loader_bias},
        {AT_FLAGS, 0},
        {AT_ENTRY, program->entry + loaded->bias},
        {AT_UID, GUEST_UID},
        {AT_EUID, GUEST_UID},
        {AT_GID, GUEST_UID},
        {AT_EGID, GUEST_UID},
        {AT_SECURE, 0},
        {AT_RANDOM, random_address},
        {AT_EXECFN, path},
        {AT_NULL, 0},
    };
    stack.pointer -= (stack.pointer - word * (count + 2 * COUNT_OF(auxiliary))) % 16;
    for (size_t i = COUNT_OF(auxiliary); i-- > 0;)
        push_words(&stack, word, auxiliary[i], 2);
    push_words(&stack, word, vectors, count);
    free(vectors);
    return stack.failed ? 0 : stack.pointer;
}

static int fill_memory(const struct process *process, struct launch *launch, struct loaded *loaded,
                       struct tp_error *error)
{
    const struct image *program = &loaded->program;
    const struct address_layout *layout = memory_layout(program->is_32_bit);
    struct process_memory *memory = launch->memory;
    const uint64_t stack_size = page_floor(
        max(LINUX_MIN_STACK, min(process->limits[GUEST_RLIMIT_STACK].soft, LINUX_MAX_STACK)));
    memory->stack_start = layout->stack_top - stack_size;
    const unsigned permissions =
        MAY_READ | MAY_WRITE | (program->executable_stack ? MAY_EXECUTE : 0U);
    const bool has_stack =
        space_map(memory->space,
                  &(struct mapping){memory->stack_start, stack_size, permissions, .fd = -1}) == 0;
    loaded->bias = program->relocatable ? layout->program : 0;
    loaded->entry = program->entry + loaded->bias;
    memory->heap_start = memory->heap_end = program->end + loaded->bias;
    const char *path =
        launch->resolved->kind == RESOLVED_HOST ? launch->resolved->host : launch->path;
    int result = place_image(process->kernel, memory, program, path, loaded->bias, error);
    if (result == 0 && program->interpreter)
        result = place_loader(process, launch, loaded, error);
    if (result < 0)
        return result;
    const uint64_t arguments = has_stack ? build_stack(process->kernel, launch, loaded) : 0;
    if (!arguments) {
        error_set(error, "%s: no room for its arguments; raise --stack-size or --max-memory",
                  launch->path);
        return -E2BIG;
    }
    const uint64_t below_arguments = program->is_32_bit ? 16 * 4 : 16 * 8 + STACK_BIAS;
    const uint64_t pc = loaded->entry & ~UINT64_C(3);
    launch->cpu = (struct cpu){.pc = pc, .npc = pc + 4, .is_32_bit = program->is_32_bit};
    launch->cpu.registers.r[SPARC_SP] = arguments - below_arguments;
    launch->cpu.registers.asi = ASI_PRIMARY_NO_FAULT;
    return 0;
}

int loader_load(const struct process *process, struct launch *launch, struct tp_error *error)
{
    struct loaded loaded = {0};
    if (!image_open(&loaded.program, launch->fd, launch->path, error))
        return -ENOEXEC;
    launch->memory = memory_new(process->kernel);
    const int result = fill_memory(process, launch, &loaded, error);
    image_close(&loaded.program);
    if (result < 0)
        memory_release(launch->memory);
    return result;
}

static bool is_in_loader(const struct guest_thread *thread)
{
    const struct process_memory *memory = thread->process->memory;
    return thread->cpu.pc >= memory->loader_start && thread->cpu.pc < memory->loader_end;
}

void loader_note_open(const struct syscall_state *call, int64_t result)
{
    char path[PATH_MAX];
    free(call->process->missing_library);
    call->process->missing_library = NULL;
    if (result == -ENOENT && is_in_loader(call->thread) &&
        user_read_text(call->thread, call->arguments[1], path, sizeof path) == 0)
        call->process->missing_library = alloc_string(basename(path));
}

bool loader_gave_up(const struct guest_thread *thread, int status, struct tp_error *failure)
{
    const struct process *process = thread->process;
    const char *sysroot = process->kernel->sysroot;
    if (status != LOADER_FAILURE || !process->missing_library || !is_in_loader(thread))
        return false;
    error_set(failure,
              "it needs the library %s, which is not in %s; install the library for SPARC, name "
              "its directory with --sysroot or --env LD_LIBRARY_PATH=DIR, or link with -static",
              process->missing_library, sysroot ? sysroot : "any sysroot");
    return true;
}

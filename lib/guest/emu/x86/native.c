/*
 * The code cache. It is a memory file that is mapped only for reading and executing, and written
 * with pwrite, so no page is ever both writable and executable. When full, it is emptied whole.
 */
#include "lib/guest/emu/native.h"

#include "lib/base/alloc.h"
#include "lib/base/error.h"
#include "lib/guest/emu/x86/translation.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#ifdef __x86_64__
#include <cpuid.h>
#endif

enum { CODE_BYTES = 32 << 20, MAX_BLOCK_CODE_BYTES = 16 << 10, BLOCK_ALIGNMENT = 16 };

struct native_code {
    int fd;
    uint8_t *memory;
    uint32_t used;
    uint64_t generation;
    struct translation translation;
    uint8_t staging[MAX_BLOCK_CODE_BYTES];
};

static bool host_has_instructions(void)
{
#ifdef __x86_64__
    unsigned a, b, features = 0, d;
    __get_cpuid(1, &a, &b, &features, &d);
    return __builtin_cpu_supports("avx") && __builtin_cpu_supports("bmi2") && features & bit_MOVBE;
#else
    return false;
#endif
}

static struct x86_code start_code(struct native_code *native, uint32_t origin)
{
    return (struct x86_code){native->staging, 0, sizeof native->staging, origin};
}

static bool install(const struct native_code *native, const struct x86_code *code)
{
    return code->size <= code->capacity &&
           pwrite(native->fd, code->bytes, code->size, code->origin) == (ssize_t)code->size;
}

static void pad_to(struct x86_code *code, uint32_t offset)
{
    while (x86_here(code) < offset)
        x86_byte(code, 0);
}

static void put_constant(struct x86_code *code, enum code_header_offset offset, uint64_t bits)
{
    pad_to(code, offset);
    x86_word(code, (uint32_t)bits);
    x86_word(code, (uint32_t)(bits >> 32));
}

/* Emits the trampolines between the handlers' C calling convention and that of translated code. */
static void put_trampolines(struct x86_code *code)
{
    static const uint8_t preserved[] = {RBX, RBP, R12, R13, R14, R15};
    static const uint8_t parameters[][2] = {{RDX, ADDRESSES}, {RCX, INSNS_LEFT}, {R8, IDS}};
    pad_to(code, ENTER_CODE);
    for (size_t i = 0; i < COUNT_OF(preserved); i++)
        x86_push(code, preserved[i]);
    for (size_t i = 0; i < COUNT_OF(parameters); i++)
        x86_move(code, X86_64, x86_in(parameters[i][1]), x86_in(parameters[i][0]));
    x86_emit(code, X86_LEA, X86_64, CORE, x86_at(RDI, CORE_BIAS));
    x86_move(code, X86_64, x86_in(TLB), CORE_FIELD(tlb));
    x86_jump_through(code, x86_at(RSI, offsetof(struct op, native_entry)));

    pad_to(code, LEAVE_CODE);
    x86_emit(code, X86_LEA, X86_64, RDI, x86_at(CORE, -CORE_BIAS));
    for (size_t i = 0; i < COUNT_OF(parameters); i++)
        x86_move(code, X86_64, x86_in(parameters[i][0]), x86_in(parameters[i][1]));
    for (size_t i = COUNT_OF(preserved); i-- > 0;)
        x86_pop(code, preserved[i]);
    x86_jump_through(code, x86_at(RSI, offsetof(struct op, handler)));
}

static bool install_code_header(struct native_code *native)
{
    struct x86_code code = start_code(native, 0);
    put_constant(&code, DOUBLE_SIGN_BIT, UINT64_C(1) << 63);
    put_constant(&code, DOUBLE_MAGNITUDE_BITS, INT64_MAX);
    put_constant(&code, DOUBLE_SMALLEST_NORMAL, UINT64_C(1) << 52);
    put_constant(&code, SINGLE_SIGN_BIT, UINT64_C(1) << 31);
    put_constant(&code, SINGLE_MAGNITUDE_BITS, INT32_MAX);
    put_constant(&code, SINGLE_SMALLEST_NORMAL, UINT64_C(1) << 23);
    put_trampolines(&code);
    native->used = FIRST_BLOCK_CODE;
    return install(native, &code);
}

struct native_code *native_code_new(void)
{
    struct rlimit file_size;
    if (!host_has_instructions() || getrlimit(RLIMIT_FSIZE, &file_size) != 0 ||
        file_size.rlim_cur < CODE_BYTES)
        return NULL;
    struct native_code *native = alloc_zeroed(1, sizeof *native);
    native->fd = memfd_create("sparc-emu code", MFD_CLOEXEC);
    native->memory = mmap(NULL, CODE_BYTES, PROT_READ | PROT_EXEC, MAP_SHARED, native->fd, 0);
    if (native->memory != MAP_FAILED && ftruncate(native->fd, CODE_BYTES) == 0 &&
        install_code_header(native))
        return native;
    native_code_free(native);
    return NULL;
}

void native_code_free(struct native_code *native)
{
    if (!native)
        return;
    if (native->memory != MAP_FAILED)
        munmap(native->memory, CODE_BYTES);
    if (native->fd >= 0)
        close(native->fd);
    free(native);
}

static bool is_full(const struct native_code *native)
{
    return native->used > CODE_BYTES - MAX_BLOCK_CODE_BYTES;
}

uint64_t native_code_flush_if_full(struct native_code *native)
{
    if (is_full(native)) {
        native->used = FIRST_BLOCK_CODE;
        native->generation++;
    }
    return native->generation;
}

void native_translate(struct native_code *native, struct block *block, bool record)
{
    if (is_full(native))
        return;
    block->native = (struct native_block){native, native->generation, native->memory + native->used,
                                          native->used, record};
    struct translation *translation = &native->translation;
    translation->block = block;
    translation->code = start_code(native, native->used);
    translate_block(translation);
    if (!install(native, &translation->code)) {
        block->native = (struct native_block){0};
        return;
    }
    native->used += (translation->code.size + BLOCK_ALIGNMENT - 1) & -(uint32_t)BLOCK_ALIGNMENT;

    const uint8_t *trampoline = native->memory + ENTER_CODE;
    memcpy(&block->ops->handler, &trampoline, sizeof trampoline);
    block->ops->native_entry = block->native.entry;
    for (const struct emu_block_exit *exit = block->linked_from; exit; exit = exit->next_into_same)
        if (exit->block != block)
            native_update_exit(exit);
}

void native_update_exit(const struct emu_block_exit *exit)
{
    const struct block *block = exit->block;
    struct native_code *native = block->native.home;
    if (!native || block->native.generation != native->generation || block->invalidated ||
        !exit->native_link)
        return;
    struct x86_code code = start_code(native, exit->native_link);
    translate_exit_link(&code, exit);
    if (memcmp(native->memory + code.origin, code.bytes, code.size) != 0 && !install(native, &code))
        fail("cannot update translated code: %s", strerror(errno));
}

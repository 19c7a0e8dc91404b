/* Validates ELF headers, explains why a file cannot run, and copies its segments into memory. */
#include "lib/guest/linux/elf.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/base/error.h"
#include "lib/guest/linux/abi.h"

#include <errno.h>
#include <gelf.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define REBUILD "build it with sparc64-linux-gnu-gcc"

static const char *machine_name(unsigned machine)
{
    static const char *const names[] = {
        [EM_386] = "x86",     [EM_X86_64] = "x86-64", [EM_ARM] = "Arm",   [EM_AARCH64] = "AArch64",
        [EM_PPC] = "PowerPC", [EM_PPC64] = "PowerPC", [EM_MIPS] = "MIPS", [EM_RISCV] = "RISC-V",
        [EM_S390] = "s390",   [EM_68K] = "m68k",
    };
    return machine < COUNT_OF(names) && names[machine] ? names[machine] : "another processor";
}

static bool refuse_system(const char *system, struct tp_error *error)
{
    return error_set(error, "a program for %s, and only Linux is emulated; " REBUILD, system);
}

static bool check_header(const GElf_Ehdr *header, struct tp_error *error)
{
    const unsigned machine = header->e_machine, system = header->e_ident[EI_OSABI];
    if (machine != EM_SPARCV9 && machine != EM_SPARC && machine != EM_SPARC32PLUS)
        return error_set(error, "a program for %s, not SPARC; " REBUILD, machine_name(machine));
    if (header->e_ident[EI_DATA] != ELFDATA2MSB ||
        (header->e_ident[EI_CLASS] == ELFCLASS64) != (machine == EM_SPARCV9))
        return error_set(error, "malformed ELF file: its word size or byte order is not SPARC's");
    if (system != ELFOSABI_SYSV && system != ELFOSABI_LINUX)
        return refuse_system(system == ELFOSABI_SOLARIS ? "Solaris" : "another system", error);
    if (header->e_type == ET_REL)
        return error_set(error, "an object file, not a program; link it first");
    if (header->e_type != ET_EXEC && header->e_type != ET_DYN)
        return error_set(error, "an ELF file of type %u, not a program", header->e_type);
    const size_t size = machine == EM_SPARCV9 ? sizeof(Elf64_Phdr) : sizeof(Elf32_Phdr);
    if (header->e_phentsize != size || header->e_phnum == 0 || header->e_phnum == PN_XNUM)
        return error_set(error, "malformed ELF file: no usable program headers");
    return true;
}

static bool add_segment(struct image *image, const GElf_Phdr *header, struct tp_error *error)
{
    const uint64_t top = image->is_32_bit ? UINT64_C(1) << 32 : UINT64_C(1) << 63;
    if (header->p_filesz > header->p_memsz)
        return error_set(error, "is larger in the file than in memory");
    if (header->p_vaddr > top || header->p_memsz > top - header->p_vaddr)
        return error_set(error, "lies outside the address space");
    if (header->p_memsz == 0)
        return true;
    if (image->segment_count == ELF_MAX_SEGMENTS)
        return error_set(error, "is past the limit of %d loaded segments", ELF_MAX_SEGMENTS);
    if (image->segment_count == 0) {
        image->start = page_floor(header->p_vaddr);
    } else {
        const struct segment *last = &image->segments[image->segment_count - 1];
        if (header->p_vaddr < last->address + last->memory_size)
            return error_set(error, "overlaps the one before it");
    }
    image->segments[image->segment_count++] = (struct segment){
        .address = header->p_vaddr,
        .memory_size = header->p_memsz,
        .offset = header->p_offset,
        .file_size = header->p_filesz,
        .permissions = (header->p_flags & PF_R ? MAY_READ : 0U) |
                       (header->p_flags & PF_W ? MAY_WRITE : 0U) |
                       (header->p_flags & PF_X ? MAY_EXECUTE : 0U),
    };
    image->end = page_ceiling(header->p_vaddr + header->p_memsz);
    const uint64_t most_alignment = 1 << 28;
    if (is_power_of_two(header->p_align) && header->p_align <= most_alignment)
        image->alignment = max(image->alignment, header->p_align);
    return true;
}

static bool read_interpreter(struct image *image, const GElf_Phdr *header, struct tp_error *error)
{
    char path[PATH_MAX];
    const size_t size = header->p_filesz;
    if (size < 2 || size > sizeof path ||
        pread(image->fd, path, size, (off_t)header->p_offset) != (ssize_t)size || path[size - 1])
        return error_set(error, "does not name a loader");
    if (!image->interpreter)
        image->interpreter = alloc_string(path);
    return true;
}

static void read_build_id(struct image *image, const GElf_Phdr *header)
{
    Elf_Data *notes =
        elf_getdata_rawchunk(image->elf, (int64_t)header->p_offset, header->p_filesz, ELF_T_NHDR);
    GElf_Nhdr note;
    size_t at = 0, name_at, id_at;
    while (notes && (at = gelf_getnote(notes, at, &note, &name_at, &id_at)) > 0) {
        const uint8_t *bytes = notes->d_buf;
        if (note.n_type != NT_GNU_BUILD_ID || note.n_descsz > ELF_MAX_BUILD_ID ||
            note.n_namesz != sizeof "GNU" || memcmp(bytes + name_at, "GNU", sizeof "GNU") != 0)
            continue;
        for (size_t i = 0; i < note.n_descsz; i++)
            snprintf(image->build_id + 2 * i, 3, "%02x", bytes[id_at + i]);
    }
}

static bool read_program_header(struct image *image, const GElf_Phdr *header, uint64_t file_size,
                                struct tp_error *error)
{
    const unsigned type = header->p_type;
    if (type == PT_GNU_STACK)
        image->executable_stack = header->p_flags & PF_X;
    if (type != PT_LOAD && type != PT_INTERP && type != PT_NOTE)
        return true;
    if (header->p_filesz > 0 &&
        (header->p_offset > file_size || header->p_filesz > file_size - header->p_offset))
        return error_set(error, "runs past the end of the file, which may be truncated");
    if (type == PT_LOAD)
        return add_segment(image, header, error);
    if (type == PT_INTERP)
        return read_interpreter(image, header, error);
    read_build_id(image, header);
    return true;
}

static uint64_t address_of_offset(const struct image *image, uint64_t offset)
{
    for (unsigned i = 0; i < image->segment_count; i++) {
        const struct segment *segment = &image->segments[i];
        if (offset >= segment->offset && offset - segment->offset < segment->file_size)
            return segment->address + (offset - segment->offset);
    }
    return 0;
}

static bool read_image(struct image *image, struct tp_error *error)
{
    struct stat status;
    if (fstat(image->fd, &status) != 0 || !S_ISREG(status.st_mode))
        return error_set(error, "not a regular file");
    char magic[SELFMAG];
    if (pread(image->fd, magic, SELFMAG, 0) != SELFMAG || memcmp(magic, ELFMAG, SELFMAG) != 0)
        return error_set(error, "not an ELF file; a program must be compiled for Linux on SPARC");
    elf_version(EV_CURRENT);
    image->elf = elf_begin(image->fd, ELF_C_READ, NULL);
    GElf_Ehdr header;
    if (!image->elf || !gelf_getehdr(image->elf, &header))
        return error_set(error, "malformed ELF file: its header is damaged or truncated");
    if (!check_header(&header, error))
        return false;
    image->is_32_bit = header.e_machine != EM_SPARCV9;
    image->relocatable = header.e_type == ET_DYN;
    image->entry = header.e_entry;
    image->header_count = header.e_phnum;
    image->header_size = header.e_phentsize;
    for (int i = 0; i < header.e_phnum; i++) {
        GElf_Phdr segment;
        if (!gelf_getphdr(image->elf, i, &segment))
            return error_set(error, "malformed ELF file: program header %d is damaged or missing",
                             i);
        if (!read_program_header(image, &segment, (uint64_t)status.st_size, error))
            return error_set(error, "malformed ELF file: segment %d %s", i, error->message);
    }
    if (image->segment_count == 0)
        return error_set(error, "malformed ELF file: it has nothing to load");
    /* Older Solaris programs do not set EI_OSABI. */
    if (image->interpreter && strncmp(image->interpreter, "/usr/lib/", 9) == 0 &&
        strcmp(strrchr(image->interpreter, '/'), "/ld.so.1") == 0)
        return refuse_system("Solaris", error);
    image->headers_address = address_of_offset(image, header.e_phoff);
    return true;
}

bool image_open(struct image *image, int fd, const char *name, struct tp_error *error)
{
    *image = (struct image){.fd = fd, .alignment = PAGE_BYTES, .executable_stack = true};
    if (read_image(image, error))
        return true;
    image_close(image);
    return error_set(error, "%s: %s", name, error->message);
}

void image_close(struct image *image)
{
    elf_end(image->elf);
    free(image->interpreter);
    *image = (struct image){.fd = -1};
}

static struct mapping pages_of(const struct segment *segment, uint64_t bias)
{
    const uint64_t start = page_floor(segment->address);
    return (struct mapping){
        .start = start + bias,
        .length = page_ceiling(segment->address + segment->memory_size) - start,
        .permissions = MAY_READ | MAY_WRITE,
        .fd = -1,
    };
}

static int copy_segment(int fd, const struct segment *segment, struct space *space, uint64_t bias)
{
    uint8_t buffer[8 * PAGE_BYTES];
    for (uint64_t done = 0; done < segment->file_size;) {
        const ssize_t size = pread(fd, buffer, min(sizeof buffer, segment->file_size - done),
                                   (off_t)(segment->offset + done));
        if (size <= 0)
            return EIO;
        if (space_write(space, segment->address + bias + done, buffer, (size_t)size) != FAULT_NONE)
            return ENOMEM;
        done += (uint64_t)size;
    }
    return 0;
}

/* Copying, unlike mapping, lets segments share a page and lets the file be rebuilt during a run. */
int image_load(const struct image *image, struct space *space, uint64_t bias)
{
    int failure = 0;
    for (unsigned i = 0; i < image->segment_count && !failure; i++) {
        const struct mapping pages = pages_of(&image->segments[i], bias);
        failure = space_map(space, &pages);
    }
    for (unsigned i = 0; i < image->segment_count && !failure; i++)
        failure = copy_segment(image->fd, &image->segments[i], space, bias);
    uint64_t last_page = UINT64_MAX;
    unsigned last_permissions = 0;
    for (unsigned i = 0; i < image->segment_count && !failure; i++) {
        const struct mapping pages = pages_of(&image->segments[i], bias);
        const unsigned own = image->segments[i].permissions;
        const unsigned first = own | (pages.start == last_page ? last_permissions : 0);
        failure = space_protect(space, pages.start, pages.length, own);
        if (!failure && first != own)
            failure = space_protect(space, pages.start, PAGE_BYTES, first);
        last_page = pages.start + pages.length - PAGE_BYTES;
        last_permissions = last_page == pages.start ? first : own;
    }
    return failure;
}

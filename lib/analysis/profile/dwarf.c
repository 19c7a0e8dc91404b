/* Finds each instruction's source line and inlined function in DWARF, using libdw. */
#include "lib/analysis/profile/dwarf.h"

#include "lib/analysis/profile/search.h"
#include "lib/base/alloc.h"
#include "lib/base/error.h"

#include <dwarf.h>
#include <elfutils/libdw.h>
#include <elfutils/libdwelf.h>
#include <stdlib.h>
#include <string.h>

enum { DEEPEST_SCOPE = 512 };

struct dwarf_reader {
    struct source_info *source;
    const struct program *program;
    const uint32_t *instructions;
    size_t count;
    time_t built;
    Dwarf_Die unit;
    struct map files; /* the unit's files, keyed by the pointer to their names */
};

static uint64_t address_at(const struct dwarf_reader *reader, size_t index)
{
    return reader->program->instructions[reader->instructions[index]].address;
}

static size_t first_at_or_above(const struct dwarf_reader *reader, uint64_t address)
{
    size_t low = 0, high = reader->count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (address_at(reader, middle) < address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Steps through the instructions that a DIE covers. Start with only `die` set. */
struct die_iterator {
    Dwarf_Die *die;
    Dwarf_Addr base;
    ptrdiff_t next_range;
    size_t next, end;
    uint32_t instruction;
};

static bool next_covered(const struct dwarf_reader *reader, struct die_iterator *covered)
{
    while (covered->next >= covered->end) {
        Dwarf_Addr start = 0, end = 0;
        covered->next_range =
            dwarf_ranges(covered->die, covered->next_range, &covered->base, &start, &end);
        if (covered->next_range <= 0)
            return false;
        if (start == 0) /* code that the linker discarded */
            continue;
        covered->next = first_at_or_above(reader, start);
        covered->end = first_at_or_above(reader, end);
    }
    covered->instruction = reader->instructions[covered->next++];
    return true;
}

static uint32_t file_named(struct dwarf_reader *reader, const char *name)
{
    const uint32_t known = name ? map_get(&reader->files, (uintptr_t)name) : TP_NONE;
    if (!name || known != MAP_ABSENT)
        return known;
    Dwarf_Attribute attribute;
    const char *folder = dwarf_formstring(dwarf_attr(&reader->unit, DW_AT_comp_dir, &attribute));
    const size_t length = folder ? strlen(folder) : 0;
    const bool whole =
        !length || *name == '/' || (strncmp(name, folder, length) == 0 && name[length] == '/');
    char *path = whole ? alloc_string(name) : alloc_printf("%s/%s", folder, name);
    const char *tidy = path;
    while (strncmp(tidy, "./", 2) == 0)
        tidy += 2;
    const uint32_t file = source_add_file(reader->source, tidy, reader->built);
    map_put(&reader->files, (uintptr_t)name, file);
    free(path);
    return file;
}

static bool number_of(Dwarf_Die *die, unsigned name, Dwarf_Word *value)
{
    Dwarf_Attribute attribute;
    return dwarf_formudata(dwarf_attr(die, name, &attribute), value) == 0;
}

static uint32_t add_inlining(struct dwarf_reader *reader, Dwarf_Die *die, uint32_t outer)
{
    Dwarf_Attribute attribute;
    const char *name = dwarf_formstring(dwarf_attr_integrate(die, DW_AT_name, &attribute));
    struct inlining inlining = {demangle_name(name ? name : "?"), {TP_NONE, 0}, outer};
    Dwarf_Word file = 0, line = 0;
    Dwarf_Files *files = NULL;
    if (number_of(die, DW_AT_call_file, &file) && number_of(die, DW_AT_call_line, &line) &&
        dwarf_getsrcfiles(&reader->unit, &files, NULL) == 0)
        inlining.call = (struct source_position){
            file_named(reader, dwarf_filesrc(files, file, NULL, NULL)), (uint32_t)line};
    struct source_info *source = reader->source;
    RESERVE(source->inlinings, source->inlining_capacity, source->inlining_count + 1);
    source->inlinings[source->inlining_count] = inlining;
    return (uint32_t)source->inlining_count++;
}

/* An outer scope is visited first, so each instruction ends up with its innermost. */
static void find_inlinings(struct dwarf_reader *reader, Dwarf_Die *scope, uint32_t outer,
                           unsigned depth)
{
    Dwarf_Die die;
    if (depth > DEEPEST_SCOPE || dwarf_child(scope, &die) != 0)
        return;
    do {
        uint32_t inner = outer;
        if (dwarf_tag(&die) == DW_TAG_subprogram)
            inner = TP_NONE;
        struct die_iterator covered = {.die = &die};
        while (dwarf_tag(&die) == DW_TAG_inlined_subroutine && next_covered(reader, &covered)) {
            if (inner == outer)
                inner = add_inlining(reader, &die, outer);
            reader->source->origins[covered.instruction].inlining = inner;
        }
        find_inlinings(reader, &die, inner, depth + 1);
    } while (dwarf_siblingof(&die, &die) == 0);
}

static bool read_unit(struct dwarf_reader *reader)
{
    bool found = false;
    for (struct die_iterator covered = {.die = &reader->unit}; next_covered(reader, &covered);) {
        Dwarf_Line *line = dwarf_getsrc_die(
            &reader->unit, reader->program->instructions[covered.instruction].address);
        int number = 0;
        if (!line || dwarf_lineno(line, &number) != 0 || number <= 0)
            continue;
        reader->source->origins[covered.instruction].position = (struct source_position){
            file_named(reader, dwarf_linesrc(line, NULL, NULL)), (uint32_t)number};
        found = true;
    }
    if (found)
        find_inlinings(reader, &reader->unit, TP_NONE, 0);
    map_free(&reader->files);
    return found;
}

static bool read_units(struct dwarf_reader *reader, Elf *elf)
{
    Dwarf *dwarf = dwarf_begin_elf(elf, DWARF_C_READ, NULL);
    bool found = false;
    Dwarf_CU *unit = NULL;
    uint8_t type = 0;
    while (dwarf && dwarf_get_units(dwarf, unit, &unit, NULL, &type, &reader->unit, NULL) == 0)
        if (type == DW_UT_compile || type == DW_UT_skeleton)
            found |= read_unit(reader);
    dwarf_end(dwarf);
    return found;
}

static bool has_build_id(Elf *elf, const char *wanted)
{
    static const char digits[] = "0123456789abcdef";
    const void *id = NULL;
    const ssize_t size = elf ? dwelf_elf_gnu_build_id(elf, &id) : 0;
    if (size <= 0 || strlen(wanted) != 2 * (size_t)size)
        return false;
    for (const uint8_t *byte = id; *wanted; byte++, wanted += 2)
        if (wanted[0] != digits[*byte >> 4] || wanted[1] != digits[*byte & 15])
            return false;
    return true;
}

void find_origins(struct source_info *source, const struct program *program,
                  const uint32_t *instructions, size_t count)
{
    const struct tp_module *module =
        program->objects[program_function_of(program, instructions[0])->object].module;
    if (!*module->build_id) {
        notes_add(source->notes,
                  "no source lines for %s: it has no build id; link it with "
                  "-Wl,--build-id",
                  module->path);
        return;
    }
    elf_version(EV_CURRENT);
    struct dwarf_reader reader = {
        .source = source, .program = program, .instructions = instructions, .count = count};
    bool seen = false, matched = false, found = false;
    struct search search = search_start(module->path, module->build_id, source->search);
    while (!found && search_next(&search)) {
        Elf *elf = elf_begin(search.fd, ELF_C_READ_MMAP, NULL);
        seen = true;
        if (has_build_id(elf, module->build_id)) {
            matched = true;
            reader.built = search.modified;
            found = read_units(&reader, elf);
        }
        elf_end(elf);
    }
    search_end(&search);
    if (!found)
        notes_add(
            source->notes, "no source lines for %s: %s", module->path,
            matched ? "it has no debugging information; build it with -g"
            : seen
                ? "it has been rebuilt since the trace; name the old one's directory with --search"
                : "it was not found; name its directory with --search");
}

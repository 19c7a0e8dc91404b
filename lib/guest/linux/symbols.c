/* Turns an ELF symbol table, with its aliases and overlaps, into one name for each address. */
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/guest/linux/abi.h"
#include "lib/guest/linux/elf.h"

#include <gelf.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_NAME = 4095, OLD_VERSION_BIT = 0x8000 };

struct candidate {
    struct tp_symbol symbol;
    uint64_t section_end;
    bool is_label; /* it has no type */
    bool is_local;
    bool is_old_version;
};

struct candidates {
    struct candidate *items;
    size_t count, capacity;
};

static Elf_Scn *find_section(Elf *elf, uint32_t type)
{
    GElf_Shdr header;
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));)
        if (gelf_getshdr(section, &header) && header.sh_type == type)
            return section;
    return NULL;
}

static void add_candidate(struct candidates *all, const struct image *image,
                          const GElf_Shdr *section, struct candidate candidate)
{
    const struct tp_symbol *symbol = &candidate.symbol;
    if (!(section->sh_flags & SHF_ALLOC) || section->sh_addr < image->start ||
        section->sh_addr >= image->end || !symbol->name || !symbol->name[0] ||
        strnlen(symbol->name, LONGEST_NAME + 1) > LONGEST_NAME)
        return;
    candidate.section_end = section->sh_addr + min(section->sh_size, image->end - section->sh_addr);
    if (symbol->address < section->sh_addr || symbol->address >= candidate.section_end)
        return;
    RESERVE(all->items, all->capacity, all->count + 1);
    all->items[all->count++] = candidate;
}

static void add_symbol(struct candidates *all, const struct image *image, const GElf_Sym *symbol,
                       const char *name, bool is_old_version)
{
    GElf_Shdr section;
    if (symbol->st_shndx == SHN_UNDEF || symbol->st_shndx >= SHN_LORESERVE ||
        !gelf_getshdr(elf_getscn(image->elf, symbol->st_shndx), &section))
        return;
    const unsigned type = GELF_ST_TYPE(symbol->st_info);
    const bool in_text = section.sh_flags & SHF_EXECINSTR && !(section.sh_flags & SHF_WRITE);
    const bool is_code =
        type == STT_FUNC || type == STT_GNU_IFUNC || (type == STT_NOTYPE && in_text);
    if (!is_code && !((type == STT_OBJECT || type == STT_NOTYPE) && symbol->st_size > 0))
        return;
    add_candidate(all, image, &section,
                  (struct candidate){
                      .symbol = {symbol->st_value, symbol->st_size, name,
                                 is_code ? TP_SYMBOL_FUNCTION : TP_SYMBOL_DATA},
                      .is_label = type == STT_NOTYPE,
                      .is_local = GELF_ST_BIND(symbol->st_info) == STB_LOCAL,
                      .is_old_version = is_old_version,
                  });
}

static void add_symbol_table(struct candidates *all, const struct image *image)
{
    Elf_Scn *table = find_section(image->elf, SHT_SYMTAB);
    Elf_Data *versions = NULL;
    if (!table) {
        table = find_section(image->elf, SHT_DYNSYM);
        versions = elf_getdata(find_section(image->elf, SHT_GNU_versym), NULL);
    }
    GElf_Shdr header;
    if (!table || !gelf_getshdr(table, &header))
        return;
    Elf_Data *data = elf_getdata(table, NULL);
    GElf_Sym symbol;
    for (int i = 0; data && gelf_getsym(data, i, &symbol); i++) {
        GElf_Versym version = 0;
        if (versions)
            gelf_getversym(versions, i, &version);
        add_symbol(all, image, &symbol, elf_strptr(image->elf, header.sh_link, symbol.st_name),
                   version & OLD_VERSION_BIT);
    }
}

static void add_linkage_tables(struct candidates *all, const struct image *image)
{
    size_t names;
    if (elf_getshdrstrndx(image->elf, &names) != 0)
        return;
    GElf_Shdr header;
    for (Elf_Scn *section = NULL; (section = elf_nextscn(image->elf, section));) {
        const char *name =
            gelf_getshdr(section, &header) ? elf_strptr(image->elf, names, header.sh_name) : NULL;
        if (name && (strcmp(name, ".plt") == 0 || strcmp(name, ".iplt") == 0))
            add_candidate(all, image, &header,
                          (struct candidate){.symbol = {header.sh_addr, header.sh_size, name,
                                                        TP_SYMBOL_FUNCTION}});
    }
}

static int order_of(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

/*
 * Ranks the aliases of an address. The name that a programmer would write ranks lowest: malloc, not
 * __libc_malloc.
 */
static uint64_t alias_rank(const struct candidate *candidate)
{
    const char *name = candidate->symbol.name;
    return (uint64_t)(candidate->symbol.kind == TP_SYMBOL_DATA) << 52 |
           (uint64_t)(candidate->symbol.size == 0) << 51 | (uint64_t)candidate->is_label << 50 |
           (uint64_t)candidate->is_old_version << 49 | (uint64_t)strspn(name, "_") << 32 |
           (uint64_t)candidate->is_local << 31 | strlen(name);
}

static int compare_candidates(const void *left, const void *right)
{
    const struct candidate *a = left, *b = right;
    int order = order_of(a->symbol.address, b->symbol.address);
    if (!order)
        order = order_of(alias_rank(a), alias_rank(b));
    if (!order)
        order = strcmp(a->symbol.name, b->symbol.name);
    return order ? order : order_of(b->symbol.size, a->symbol.size);
}

/* `all` is sorted. Returns how many symbols it wrote. */
static uint32_t choose_symbols(const struct candidates *all, struct tp_symbol *symbols)
{
    uint32_t count = 0;
    uint64_t sized_end = 0;
    for (size_t i = 0; i < all->count; i++) {
        const struct candidate *candidate = &all->items[i];
        struct tp_symbol symbol = candidate->symbol;
        if (count > 0) {
            struct tp_symbol *last = &symbols[count - 1];
            const bool is_inner_label = symbol.size == 0 && symbol.address < sized_end;
            if (symbol.address == last->address || is_inner_label)
                continue;
            last->size = min(last->size, symbol.address - last->address);
        }
        const uint64_t room = candidate->section_end - symbol.address;
        sized_end = symbol.address + min(symbol.size, room);
        symbol.size = symbol.size ? min(symbol.size, room) : room;
        symbols[count++] = symbol;
    }
    return count;
}

uint32_t image_add_module(const struct image *image, const char *path, uint64_t bias,
                          struct tp_code *code, struct tp_error *error)
{
    struct candidates all = {0};
    add_symbol_table(&all, image);
    add_linkage_tables(&all, image);
    if (all.count > 0)
        qsort(all.items, all.count, sizeof *all.items, compare_candidates);
    struct tp_symbol *symbols = alloc_zeroed(all.count, sizeof *symbols);
    const struct tp_module module = {
        .path = path,
        .build_id = image->build_id,
        .bias = bias,
        .start = image->start + bias,
        .end = image->end + bias,
        .symbols = symbols,
        .symbol_count = choose_symbols(&all, symbols),
    };
    for (uint32_t i = 0; i < module.symbol_count; i++)
        symbols[i].address += bias;
    const uint32_t id = tp_code_add_module(code, &module, error);
    free(symbols);
    free(all.items);
    return id;
}

uint64_t image_find_code(const struct image *image, const char *name)
{
    struct candidates all = {0};
    add_symbol_table(&all, image);
    const struct candidate *best = NULL;
    for (size_t i = 0; i < all.count; i++) {
        const struct candidate *candidate = &all.items[i];
        if (candidate->symbol.kind == TP_SYMBOL_FUNCTION &&
            strcmp(candidate->symbol.name, name) == 0 &&
            (!best || alias_rank(candidate) < alias_rank(best)))
            best = candidate;
    }
    const uint64_t address = best ? best->symbol.address : 0;
    free(all.items);
    return address;
}

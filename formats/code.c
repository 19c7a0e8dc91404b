/* The table of a stream's blocks and modules (struct tp_code), which also numbers their sites. */
#include "formats/code.h"

#include "formats/definition.h"
#include "lib/base/error.h"
#include "lib/base/hot.h"
#include "lib/base/map.h"

#include <inttypes.h>
#include <stdlib.h>
#include <xxhash.h>

/* Kept outside the block, so that a pass over a batch touches little memory. */
struct block_summary {
    uint32_t first_site, slots;
};

struct code_store {
    struct tp_code public; /* first, so that the two pointers convert */
    struct tp_block **blocks;
    struct block_summary *summaries;
    uint64_t *sizes; /* instruction and slot counts, packed so that one addition sums both */
    struct tp_module **modules;
    uint32_t *sites; /* of each block's slots in turn */
    size_t block_capacity, summary_capacity, size_capacity, module_capacity, site_capacity;
    size_t sites_used;
    uint32_t site_count;
    struct map site_at_pc; /* an instruction's first site */
    uint32_t *next_site;   /* by site: the same instruction's next site, or zero */
    size_t next_site_capacity;
    struct map interned; /* block ids, by the hash of their definitions */
    struct buffer wanted, candidate;
};

struct tp_code *tp_code_new(void)
{
    struct code_store *store = alloc_zeroed(1, sizeof *store);
    return &store->public;
}

void tp_code_free(struct tp_code *code)
{
    struct code_store *store = (struct code_store *)code;
    if (!code)
        return;
    for (uint32_t i = 0; i < code->block_count; i++)
        free(store->blocks[i]);
    for (uint32_t i = 0; i < code->module_count; i++)
        free(store->modules[i]);
    free(store->blocks);
    free(store->summaries);
    free(store->sizes);
    free(store->modules);
    free(store->sites);
    free(store->next_site);
    map_free(&store->site_at_pc);
    map_free(&store->interned);
    free(store->wanted.bytes);
    free(store->candidate.bytes);
    free(store);
}

static const char *module_fault(const struct tp_code *code, const struct tp_module *module)
{
    if (code->module_count == TP_MAX_MODULES)
        return "is one more than a stream can hold";
    uint64_t free_from = 0;
    for (uint32_t i = 0; i < module->symbol_count; i++) {
        const struct tp_symbol *symbol = &module->symbols[i];
        if (symbol->address < free_from || symbol->size > UINT64_MAX - symbol->address)
            return "has symbols that overlap or are out of order";
        if (symbol->kind >= TP_SYMBOL_KIND_COUNT)
            return "has a symbol of an unknown kind";
        free_from = symbol->address + symbol->size;
    }
    return NULL;
}

static const char *append_string(char **pool, const char *text)
{
    const char *copy = *pool;
    *pool = stpcpy(*pool, text) + 1;
    return copy;
}

/* In one allocation. */
static struct tp_module *copy_module(const struct tp_module *module)
{
    size_t size = sizeof *module + strlen(module->path) + strlen(module->build_id) + 2;
    for (uint32_t i = 0; i < module->symbol_count; i++)
        size += sizeof(struct tp_symbol) + strlen(module->symbols[i].name) + 1;
    struct tp_module *copy = alloc_zeroed(1, size);
    struct tp_symbol *symbols = (struct tp_symbol *)(copy + 1);
    char *pool = (char *)(symbols + module->symbol_count);

    *copy = *module;
    copy->symbols = symbols;
    copy->path = append_string(&pool, module->path);
    copy->build_id = append_string(&pool, module->build_id);
    for (uint32_t i = 0; i < module->symbol_count; i++) {
        symbols[i] = module->symbols[i];
        symbols[i].name = append_string(&pool, module->symbols[i].name);
    }
    return copy;
}

uint32_t tp_code_add_module(struct tp_code *code, const struct tp_module *module,
                            struct tp_error *error)
{
    struct code_store *store = (struct code_store *)code;
    const char *fault = module_fault(code, module);
    if (fault) {
        error_set(error, "module %s %s", module->path, fault);
        return TP_NONE;
    }
    RESERVE(store->modules, store->module_capacity, (size_t)code->module_count + 1);
    store->modules[code->module_count] = copy_module(module);
    code->modules = (const struct tp_module *const *)store->modules;
    return code->module_count++;
}

static const char *entry_fault(const struct tp_entry *entry)
{
    if (entry->role >= TP_ROLE_COUNT || entry->insn_class >= TP_CLASS_COUNT)
        return "has an unknown role or class";
    if (entry->window_shift < -1 || entry->window_shift > 1)
        return "shifts by more than one window";
    if (entry->address_source_count > entry->source_count)
        return "has more address sources than sources";
    if (entry->role == TP_ROLE_ANNULLED && entry->access_count)
        return "has an access in an annulled slot";
    return NULL;
}

static const char *block_fault(const struct tp_code *code, const struct tp_block *block)
{
    if (block->entry_count == 0)
        return "is empty";
    if (block->module != TP_NONE && block->module >= code->module_count)
        return "names an undefined module";
    if (block->branch >= TP_BRANCH_KIND_COUNT || block->branch_entry >= block->entry_count)
        return "has a malformed branch";
    unsigned accesses = 0;
    for (unsigned i = 0; i < block->entry_count; i++) {
        const char *fault = entry_fault(&block->entries[i]);
        if (fault)
            return fault;
        accesses += block->entries[i].access_count;
    }
    if (accesses > TP_MAX_ACCESSES)
        return "has too many accesses";
    unsigned slots = 0;
    for (unsigned i = 0; i < accesses; i++) {
        if (block->accesses[i].kind >= TP_ACCESS_KIND_COUNT || block->accesses[i].slot > slots)
            return "has an access of an unknown kind, or skips a slot";
        slots += block->accesses[i].slot == slots;
    }
    return NULL;
}

static bool check_block(const struct tp_code *code, const struct tp_block *block,
                        struct tp_error *error)
{
    const char *fault = block_fault(code, block);
    return !fault || error_set(error, "block %" PRIu32 " %s", code->block_count, fault);
}

static size_t register_count(const struct tp_entry *entry)
{
    return (size_t)entry->source_count + entry->destination_count;
}

/* In one allocation, with the derived fields set. */
static struct tp_block *copy_block(const struct tp_block *block)
{
    size_t access_count = 0;
    size_t size = sizeof *block + block->entry_count * sizeof(struct tp_entry);
    for (unsigned i = 0; i < block->entry_count; i++) {
        access_count += block->entries[i].access_count;
        size += register_count(&block->entries[i]);
    }
    struct tp_block *copy = alloc_zeroed(1, size + access_count * sizeof(struct tp_access));
    struct tp_entry *entries = (struct tp_entry *)(copy + 1);
    struct tp_access *accesses = (struct tp_access *)(entries + block->entry_count);
    uint8_t *registers = (uint8_t *)(accesses + access_count);

    *copy = *block;
    copy->entries = entries;
    copy->accesses = accesses;
    copy->access_count = copy->slot_count = copy->instructions = 0;
    copy->result_count = 0;
    for (uint8_t i = 0; i < block->entry_count; i++) {
        const struct tp_entry *entry = &block->entries[i];
        entries[i] = *entry;
        entries[i].first_access = copy->access_count;
        entries[i].registers = registers;
        if (register_count(entry))
            registers = mempcpy(registers, entry->registers, register_count(entry));
        if (entry->role == TP_ROLE_EXECUTED)
            copy->instructions++;
        copy->result_count += entry->destination_count;
        for (unsigned n = 0; n < entry->access_count; n++) {
            struct tp_access *access = &accesses[copy->access_count];
            *access = block->accesses[copy->access_count++];
            access->entry = i;
            copy->result_count += tp_access_results(entry, access);
            if (access->slot == copy->slot_count)
                copy->slot_count++;
        }
    }
    return copy;
}

static uint32_t new_site(struct code_store *store)
{
    RESERVE(store->next_site, store->next_site_capacity, (size_t)store->site_count + 1);
    return store->site_count++;
}

static uint32_t first_site_at(struct code_store *store, uint64_t pc)
{
    uint32_t site = map_get(&store->site_at_pc, pc);
    if (site == MAP_ABSENT) {
        site = new_site(store);
        map_put(&store->site_at_pc, pc, site);
    }
    return site;
}

static uint32_t site_after(struct code_store *store, uint32_t site)
{
    if (!store->next_site[site]) {
        const uint32_t next = new_site(store);
        store->next_site[site] = next;
    }
    return store->next_site[site];
}

static void add_sites(struct code_store *store, const struct tp_block *block)
{
    RESERVE(store->sites, store->site_capacity,
            store->sites_used + block->slot_count + SITE_LIST_SLACK);
    unsigned slots = 0;
    uint32_t site = 0;
    uint64_t site_pc = 0;
    for (unsigned i = 0; i < block->access_count; i++) {
        if (block->accesses[i].slot < slots)
            continue;
        const uint64_t pc = block->entries[block->accesses[i].entry].pc;
        site = slots && pc == site_pc ? site_after(store, site) : first_site_at(store, pc);
        site_pc = pc;
        store->sites[store->sites_used++] = site;
        slots++;
    }
}

uint32_t tp_code_add_block(struct tp_code *code, const struct tp_block *block,
                           struct tp_error *error)
{
    struct code_store *store = (struct code_store *)code;
    if (!check_block(code, block, error))
        return TP_NONE;
    if (code->block_count == TP_MAX_BLOCKS) {
        error_set(error, "a stream can hold only %d different blocks", TP_MAX_BLOCKS);
        return TP_NONE;
    }
    const size_t id = code->block_count;
    RESERVE(store->blocks, store->block_capacity, id + 1);
    RESERVE(store->summaries, store->summary_capacity, id + 1);
    RESERVE(store->sizes, store->size_capacity, id + 1);
    struct tp_block *copy = store->blocks[id] = copy_block(block);
    store->summaries[id] = (struct block_summary){(uint32_t)store->sites_used, copy->slot_count};
    store->sizes[id] = (uint64_t)copy->instructions << 32 | copy->slot_count;
    add_sites(store, copy);
    code->blocks = (const struct tp_block *const *)store->blocks;
    return code->block_count++;
}

static bool is_wanted(struct code_store *store, uint32_t id)
{
    store->candidate.size = 0;
    definition_put_block(&store->candidate, store->blocks[id]);
    return store->candidate.size == store->wanted.size &&
           memcmp(store->candidate.bytes, store->wanted.bytes, store->wanted.size) == 0;
}

uint32_t tp_code_intern_block(struct tp_code *code, const struct tp_block *block,
                              struct tp_error *error)
{
    struct code_store *store = (struct code_store *)code;
    if (!check_block(code, block, error))
        return TP_NONE;
    store->wanted.size = 0;
    definition_put_block(&store->wanted, block);
    uint64_t key = XXH3_64bits(store->wanted.bytes, store->wanted.size);
    for (uint32_t id; (id = map_get(&store->interned, key)) != MAP_ABSENT; key++)
        if (is_wanted(store, id))
            return id;
    const uint32_t id = tp_code_add_block(code, block, error);
    if (id != TP_NONE)
        map_put(&store->interned, key, id);
    return id;
}

const struct tp_symbol *tp_code_symbol(const struct tp_code *code, uint32_t module,
                                       uint64_t address)
{
    if (module >= code->module_count)
        return NULL;
    const struct tp_symbol *symbols = code->modules[module]->symbols;
    uint32_t low = 0;
    for (uint32_t high = code->modules[module]->symbol_count; low < high;) {
        const uint32_t middle = low + (high - low) / 2;
        if (symbols[middle].address <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low && address - symbols[low - 1].address < symbols[low - 1].size ? &symbols[low - 1]
                                                                             : NULL;
}

WITH_WIDE_VECTORS static uint32_t greatest_id(const uint32_t *ids, size_t count)
{
    uint32_t greatest = 0;
#pragma omp simd reduction(max : greatest)
    for (size_t i = 0; i < count; i++)
        greatest = ids[i] > greatest ? ids[i] : greatest;
    return greatest;
}

bool code_sum_blocks(const struct tp_code *code, const uint32_t *ids, uint32_t count,
                     struct block_totals *totals)
{
    _Static_assert((uint64_t)TP_MAX_BATCH_BLOCKS * UINT8_MAX <= UINT32_MAX, "no half overflows");
    if (count != 0 && greatest_id(ids, count) >= code->block_count)
        return false;
    const uint64_t *sizes = ((const struct code_store *)code)->sizes;
    uint64_t sum = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++)
        sum += sizes[ids[i]];
    *totals = (struct block_totals){.instructions = sum >> 32, .slots = (uint32_t)sum};
    return true;
}

uint32_t code_site_count(const struct tp_code *code)
{
    return ((const struct code_store *)code)->site_count;
}

void code_list_sites(const struct tp_code *code, const uint32_t *ids, uint32_t count,
                     uint32_t *sites)
{
    const struct block_summary *summaries = ((const struct code_store *)code)->summaries;
    const uint32_t *all_sites = ((const struct code_store *)code)->sites;
    for (uint32_t i = 0; i < count; i++) {
        const struct block_summary summary = summaries[ids[i]];
        /* Copying in fixed chunks, even too much, avoids a branch that is hard to predict. */
        unsigned copied = 0;
        do {
            memcpy(sites + copied, all_sites + summary.first_site + copied,
                   SITE_LIST_SLACK * sizeof *sites);
            copied += SITE_LIST_SLACK;
        } while (copied < summary.slots);
        sites += summary.slots;
    }
}

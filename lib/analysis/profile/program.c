/*
 * Maps the stream's modules, blocks and entries to objects, functions and static instructions, and
 * works out how each block ends.
 */
#include "lib/analysis/profile/program.h"

#include "lib/analysis/profile/flow.h"
#include "lib/base/alloc.h"
#include "lib/base/text.h"
#include "lib/isa/sparc/disassemble.h"
#include "lib/isa/sparc/registers.h"

#include <ctype.h>
#include <inttypes.h>
#include <libiberty/demangle.h>
#include <stdlib.h>
#include <string.h>

static const struct tp_module no_module = {.path = "", .build_id = ""};

char *demangle_name(const char *symbol)
{
    char *demangled = cplus_demangle(symbol, DMGL_PARAMS | DMGL_ANSI | DMGL_RET_DROP | DMGL_AUTO);
    char *name = text_escape(demangled ? demangled : symbol);
    free(demangled);
    return name;
}

static uint32_t add_object(struct program *program, const struct tp_module *module)
{
    for (uint32_t i = NO_OBJECT + 1; i < program->object_count; i++) {
        const struct tp_module *known = program->objects[i].module;
        if (strcmp(known->path, module->path) == 0 &&
            strcmp(known->build_id, module->build_id) == 0 &&
            known->start - known->bias == module->start - module->bias)
            return i;
    }
    const char *slash = strrchr(module->path, '/');
    RESERVE(program->objects, program->object_capacity, program->object_count + 1);
    program->objects[program->object_count] =
        (struct object){.module = module, .name = text_escape(slash ? slash + 1 : module->path)};
    return (uint32_t)program->object_count++;
}

void program_init(struct program *program, const struct tp_code *code, const json_t *header)
{
    const char *isa = json_string_value(json_object_get(header, "isa"));
    *program = (struct program){.code = code, .is_sparc = isa && strncmp(isa, "sparc", 5) == 0};
    add_object(program, &no_module);
}

void program_free(struct program *program)
{
    for (size_t i = 0; i < program->object_count; i++) {
        free(program->objects[i].name);
        free(program->objects[i].guessed);
        map_free(&program->objects[i].instructions);
        map_free(&program->objects[i].symbols);
    }
    for (size_t i = 0; i < program->function_count; i++)
        free(program->functions[i].name);
    free(program->objects);
    free(program->functions);
    free(program->instructions);
    free(program->block_infos);
    free(program->sites);
    free(program->module_objects);
    map_free(&program->last_blocks);
}

static uint32_t add_function(struct program *program, struct function function)
{
    RESERVE(program->functions, program->function_capacity, program->function_count + 1);
    program->functions[program->function_count] = function;
    return (uint32_t)program->function_count++;
}

/* Two addresses with the same rank have no symbol between them. */
static uint32_t rank_among_symbols(const struct tp_module *module, uint64_t address)
{
    uint32_t low = 0, high = module->symbol_count;
    while (low < high) {
        const uint32_t middle = low + (high - low) / 2;
        if (module->symbols[middle].address - module->bias <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static size_t guessed_at_or_below(const struct program *program, const struct object *object,
                                  uint64_t address)
{
    size_t low = 0, high = object->guessed_count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (program->functions[object->guessed[middle]].address <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Code without a symbol is assigned to the nearest call target at or below its address. */
static uint32_t guess_function(struct program *program, uint32_t object_index, uint64_t address,
                               bool is_start)
{
    struct object *object = &program->objects[object_index];
    const size_t below = guessed_at_or_below(program, object, address);
    if (below > 0) {
        const uint32_t nearest = object->guessed[below - 1];
        const uint64_t start = program->functions[nearest].address;
        if (start == address || (!is_start && rank_among_symbols(object->module, start) ==
                                                  rank_among_symbols(object->module, address)))
            return nearest;
    }
    struct function function = {.object = object_index};
    if (object_index == NO_OBJECT && (!is_start || address == 0)) {
        function.name = alloc_string("[unknown]");
    } else {
        function.address = address;
        function.name =
            alloc_printf("%s%s0x%" PRIx64, object->name, *object->name ? "@" : "", address);
    }
    RESERVE(object->guessed, object->guessed_capacity, object->guessed_count + 1);
    memmove(object->guessed + below + 1, object->guessed + below,
            (object->guessed_count++ - below) * sizeof *object->guessed);
    return object->guessed[below] = add_function(program, function);
}

static uint32_t find_function(struct program *program, uint32_t module, uint32_t object_index,
                              uint64_t pc, bool is_start)
{
    const uint64_t bias = module == TP_NONE ? 0 : program->code->modules[module]->bias;
    const struct tp_symbol *symbol =
        module == TP_NONE ? NULL : tp_code_symbol(program->code, module, pc);
    if (!symbol)
        return guess_function(program, object_index, pc - bias, is_start);
    const uint64_t address = symbol->address - bias;
    struct map *symbols = &program->objects[object_index].symbols;
    uint32_t function = map_get(symbols, address);
    if (function == MAP_ABSENT) {
        const bool is_plt = strcmp(symbol->name, ".plt") == 0 || strcmp(symbol->name, ".iplt") == 0;
        function =
            add_function(program, (struct function){demangle_name(symbol->name), symbol->name,
                                                    address, object_index, is_plt});
        map_put(symbols, address, function);
    }
    return function;
}

static bool is_fetched(const struct tp_entry *entry)
{
    return entry->role == TP_ROLE_EXECUTED || entry->role == TP_ROLE_ANNULLED;
}

/*
 * Finds or adds an entry's instruction. A window spill or fill belongs to the instruction at its
 * pc, and may be seen before that instruction's word is known.
 */
static uint32_t find_instruction(struct program *program, uint32_t module,
                                 const struct tp_entry *entry, bool is_start)
{
    const uint32_t object = module == TP_NONE ? NO_OBJECT : program->module_objects[module];
    const uint64_t bias = module == TP_NONE ? 0 : program->code->modules[module]->bias;
    const uint64_t address = entry->pc - bias;
    const uint32_t word = is_fetched(entry) ? entry->word : 0;
    const uint32_t latest = map_get(&program->objects[object].instructions, address);
    for (uint32_t at = latest; at != TP_NONE; at = program->instructions[at].replaced) {
        struct static_instruction *known = &program->instructions[at];
        if (known->word == 0)
            known->word = word;
        if (word == 0 || known->word == word)
            return at;
    }
    const uint32_t function = latest == TP_NONE
                                  ? find_function(program, module, object, entry->pc, is_start)
                                  : program->instructions[latest].function;
    const uint32_t index = (uint32_t)program->instruction_count++;
    RESERVE(program->instructions, program->instruction_capacity, program->instruction_count);
    program->instructions[index] = (struct static_instruction){address, word, function, latest};
    map_put(&program->objects[object].instructions, address, index);
    return index;
}

/*
 * A SPARC call is a tail call if its delay slot restores the register window or overwrites the
 * return address.
 */
static bool discards_return_address(const struct tp_block *block, uint32_t first_entry)
{
    for (uint32_t i = first_entry; i < block->entry_count; i++) {
        const struct tp_entry *slot = &block->entries[i];
        if (slot->role == TP_ROLE_EXECUTED)
            return slot->window_shift < 0 ||
                   (slot->destination_count &&
                    memchr(slot->registers + slot->source_count, TP_SPARC_R0 + SPARC_O7,
                           slot->destination_count));
    }
    return false;
}

static enum exit_kind exit_of(const struct program *program, const struct tp_block *block,
                              uint64_t fall_through)
{
    switch ((enum tp_branch_kind)block->branch) {
    case TP_BRANCH_CALL:
    case TP_BRANCH_INDIRECT_CALL:
        if (block->target && block->target == fall_through) /* only reads the pc */
            return EXIT_DIRECT;
        return program->is_sparc && discards_return_address(block, block->branch_entry + 1U)
                   ? EXIT_TAIL_CALL
                   : EXIT_CALL;
    case TP_BRANCH_RETURN:
        return EXIT_RETURN;
    default:
        return block->target ? EXIT_DIRECT : EXIT_INDIRECT_JUMP;
    }
}

static void find_exit(const struct program *program, const struct tp_block *block,
                      struct block_info *info)
{
    const struct tp_entry *last = &block->entries[block->entry_count - 1];
    const struct tp_entry *fetched = last;
    while (fetched > block->entries && !is_fetched(fetched))
        fetched--;
    if (fetched->length)
        info->next_pc = fetched->pc + fetched->length;
    info->end_pc = info->next_pc;
    info->discards_return_address = discards_return_address(block, 0);
    info->exit_entry = (uint8_t)(block->entry_count - 1);
    if (block->branch == TP_BRANCH_NONE || !block->taken)
        return;
    const struct tp_entry *branch = &block->entries[block->branch_entry];
    if (fetched->pc - branch->pc > branch->length)
        return; /* the block goes on at the target */
    info->awaits_slot = program->is_sparc && fetched == branch;
    info->exit =
        (uint8_t)exit_of(program, block, info->end_pc + (info->awaits_slot ? branch->length : 0));
    info->exit_entry = block->branch_entry;
    info->next_pc = block->target;
}

static void make_block_info(struct program *program, uint32_t id, bool is_start)
{
    const struct tp_block *block = program->code->blocks[id];
    struct block_info info = {.pc = block->entries[0].pc,
                              .first_site = (uint32_t)program->site_count};
    uint64_t fixed_costs[METRIC_CYCLES] = {0};
    RESERVE(program->sites, program->site_capacity, program->site_count + block->entry_count);
    for (uint32_t i = 0; i < block->entry_count; i++) {
        const uint32_t instruction =
            find_instruction(program, block->module, &block->entries[i], is_start && i == 0);
        const uint32_t function = program->instructions[instruction].function;
        program->sites[program->site_count++] = instruction;
        if (i == 0)
            info.function = function;
        info.spans_functions |= function != info.function;
        costs_add_entry(fixed_costs, block, i, 1);
    }
    for (size_t i = 0; i < COUNT_OF(fixed_costs); i++)
        info.fixed_costs[i] = (uint16_t)fixed_costs[i];
    find_exit(program, block, &info);
    program->block_infos[id] = info;
    program->unseen_blocks--;
}

static void learn_definitions(struct program *program)
{
    const struct tp_code *code = program->code;
    RESERVE(program->module_objects, program->module_capacity, code->module_count);
    for (; program->module_count < code->module_count; program->module_count++)
        program->module_objects[program->module_count] =
            add_object(program, code->modules[program->module_count]);
    RESERVE(program->block_infos, program->block_info_capacity, code->block_count);
    for (; program->block_info_count < code->block_count; program->unseen_blocks++)
        program->block_infos[program->block_info_count++].first_site = TP_NONE;
}

/*
 * Guesses whether a block starts a function. An indirect jump of over 1 MiB is taken to come from a
 * PLT rather than a switch statement.
 */
static bool starts_function(const struct program *program, struct flow_state flow, uint32_t id)
{
    const uint64_t far = 1 << 20;
    const struct tp_block *block = program->code->blocks[id];
    if (flow.last == TP_NONE)
        return block->module != TP_NONE;
    const struct flow_exit from = flow_exit_of(program, flow);
    if (from.exit == EXIT_INDIRECT_JUMP)
        return block->entries[0].pc - program->block_infos[from.block].pc + far > 2 * far;
    return from.exit == EXIT_CALL || from.exit == EXIT_TAIL_CALL;
}

static uint64_t last_block_key(const struct tp_batch *batch, uint32_t back)
{
    return (uint64_t)batch->thread << 32 | back;
}

/* The block that the thread ran `back` (1 or 2) blocks before `position`, or TP_NONE. */
static uint32_t block_before(const struct program *program, const struct tp_batch *batch,
                             uint32_t position, uint32_t back)
{
    return position >= back
               ? batch->blocks[position - back]
               : map_get(&program->last_blocks, last_block_key(batch, back - position));
}

void program_learn(struct program *program, const struct tp_batch *batch)
{
    learn_definitions(program);
    for (uint32_t i = 0; i < batch->block_count && program->unseen_blocks; i++) {
        const uint32_t block = batch->blocks[i];
        if (program->block_infos[block].first_site != TP_NONE)
            continue;
        const struct flow_state flow =
            flow_after(program, (struct flow_state){block_before(program, batch, i, 2), TP_NONE},
                       block_before(program, batch, i, 1));
        make_block_info(program, block, starts_function(program, flow, block));
    }
    for (uint32_t back = 2; back > 0; back--) {
        const uint32_t block = block_before(program, batch, batch->block_count, back);
        if (block != TP_NONE)
            map_put(&program->last_blocks, last_block_key(batch, back), block);
    }
}

const struct function *program_function_of(const struct program *program, uint32_t instruction)
{
    return &program->functions[program->instructions[instruction].function];
}

uint64_t program_pc(const struct program *program, uint32_t instruction)
{
    const uint32_t object = program_function_of(program, instruction)->object;
    return program->instructions[instruction].address + program->objects[object].module->bias;
}

uint32_t program_instruction_at(const struct program *program, uint32_t near, uint64_t pc)
{
    const struct object *home = &program->objects[program_function_of(program, near)->object];
    uint32_t found = map_get(&home->instructions, pc - home->module->bias);
    for (size_t i = 0; found == TP_NONE && i < program->module_count; i++)
        found = map_get(&program->objects[program->module_objects[i]].instructions,
                        pc - program->code->modules[i]->bias);
    return found == TP_NONE ? map_get(&program->objects[NO_OBJECT].instructions, pc) : found;
}

static int compare_places(const void *left, const void *right, void *context)
{
    const struct program *program = context;
    const uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    const uint32_t object_a = program_function_of(program, a)->object;
    const uint32_t object_b = program_function_of(program, b)->object;
    if (object_a != object_b)
        return object_a < object_b ? -1 : 1;
    if (program->instructions[a].address != program->instructions[b].address)
        return program->instructions[a].address < program->instructions[b].address ? -1 : 1;
    return a < b ? -1 : a > b;
}

uint32_t *program_by_address(const struct program *program)
{
    uint32_t *order = alloc_zeroed(program->instruction_count, sizeof *order);
    for (uint32_t i = 0; i < program->instruction_count; i++)
        order[i] = i;
    qsort_r(order, program->instruction_count, sizeof *order, compare_places, (void *)program);
    return order;
}

char *program_describe(const struct program *program, uint32_t instruction)
{
    const struct function *function = program_function_of(program, instruction);
    const uint64_t offset = program->instructions[instruction].address - function->address;
    if (offset == 0 || function->address == 0)
        return alloc_string(function->name);
    return alloc_printf("%s+0x%" PRIx64, function->name, offset);
}

char *program_disassemble(const struct program *program, uint32_t instruction)
{
    const uint32_t word = program->instructions[instruction].word;
    char text[SPARC_TEXT_SIZE] = "";
    if (program->is_sparc && word)
        sparc_disassemble(word, program_pc(program, instruction), text);
    /* objdump's spacing, which includes tabs, becomes single spaces. */
    char *end = text;
    for (const char *at = text; *at; at++)
        if (!isblank((unsigned char)*at) || (end > text && end[-1] != ' '))
            *end++ = (char)(*at == '\t' ? ' ' : *at);
    *end = '\0';
    return alloc_string(text);
}

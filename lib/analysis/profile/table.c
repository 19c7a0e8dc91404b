/* Groups a profile's costs into sorted rows, with one function for each choice of --by. */
#include "lib/analysis/profile/table.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

const char *const view_names[] = {"function", "line",   "instruction", "arc",
                                  "call",     "thread", "data",        NULL};

static char *title_in(const struct program *program, const char *name, uint32_t object)
{
    if (object == NO_OBJECT || object == program->module_objects[0] ||
        strstr(name, program->objects[object].name))
        return alloc_string(name);
    return alloc_printf("%s [%s]", name, program->objects[object].name);
}

char *function_title(const struct profile *profile, uint32_t function)
{
    const struct function *it = &profile->program.functions[function];
    return title_in(&profile->program, it->name, it->object);
}

static char *object_label(const struct profile *profile, uint32_t object)
{
    return alloc_string(profile->program.objects[object].name);
}

static char *pc_label(uint64_t pc)
{
    return pc ? alloc_printf("0x%" PRIx64, pc) : alloc_string("");
}

/* Takes ownership of the row's text and copies `costs`, which may be NULL. */
static void add_row(struct table *table, const struct profile *profile, struct table_row row,
                    const uint64_t *costs)
{
    if (costs && table->view != BY_INSTRUCTION)
        row.costs = alloc_copy(costs, profile->metrics.count, sizeof *costs);
    RESERVE(table->rows, table->row_capacity, table->row_count + 1);
    table->rows[table->row_count++] = row;
}

static void add_functions(struct table *table, const struct profile *profile)
{
    const struct graph *graph = &profile->graph;
    uint64_t *calls = alloc_zeroed(profile->program.function_count, sizeof *calls);
    for (size_t i = 0; i < graph->call_count; i++)
        calls[graph->calls[i].callee] += graph->calls[i].count;
    for (uint32_t i = 0; i < profile->program.function_count; i++) {
        const struct function *function = &profile->program.functions[i];
        const uint64_t *costs =
            table->inclusive ? graph_inclusive(graph, i) : profile_function_costs(profile, i);
        if (!costs_are_zero(&profile->metrics, costs))
            add_row(table, profile,
                    (struct table_row){.labels = {alloc_string(function->name),
                                                  object_label(profile, function->object)},
                                       .title = function_title(profile, i),
                                       .count = calls[i],
                                       .index = i},
                    costs);
    }
    free(calls);
}

static char *file_label(const struct source_info *source, struct source_position at)
{
    return alloc_string(at.file == TP_NONE ? "" : source->files[at.file].shown_path);
}

static char *line_label(struct source_position at)
{
    return at.file == TP_NONE ? alloc_string("") : alloc_printf("%" PRIu32, at.line);
}

static const char *inlined_name(const struct source_info *source, uint32_t instruction)
{
    const uint32_t inlining = source->origins[instruction].inlining;
    return inlining == TP_NONE ? "" : source->inlinings[inlining].name;
}

static int compare_origins(const void *left, const void *right, void *context)
{
    const struct source_info *source = context;
    const uint32_t first = *(const uint32_t *)left, second = *(const uint32_t *)right;
    const struct source_position a = source->origins[first].position,
                                 b = source->origins[second].position;
    if (a.file != b.file)
        return a.file < b.file ? -1 : 1;
    if (a.line != b.line)
        return a.line < b.line ? -1 : 1;
    return strcmp(inlined_name(source, first), inlined_name(source, second));
}

static void add_line(struct table *table, const struct profile *profile, uint32_t instruction,
                     const uint64_t *costs)
{
    const struct source_info *source = profile->source;
    const struct source_position at = source->origins[instruction].position;
    const struct function *function = program_function_of(&profile->program, instruction);
    const char *inlined = inlined_name(source, instruction);
    char *name = title_in(&profile->program, function->name, function->object);
    char *title = at.file == TP_NONE
                      ? alloc_printf("%s (no line)", name)
                      : alloc_printf("%s:%" PRIu32 " %s%s%s", source_file_name(source, at.file),
                                     at.line, inlined, *inlined ? " in " : "", name);
    add_row(table, profile,
            (struct table_row){.labels = {file_label(source, at), line_label(at),
                                          alloc_string(function->name), alloc_string(inlined),
                                          object_label(profile, function->object)},
                               .title = title,
                               .index = (uint32_t)table->row_count},
            costs);
    free(name);
}

static void add_lines(struct table *table, const struct profile *profile)
{
    uint32_t *order =
        alloc_copy(profile->by_function, profile->program.instruction_count, sizeof *order);
    for (size_t function = 0; function < profile->program.function_count; function++) {
        const uint32_t end = profile->first_of_function[function + 1];
        uint32_t first = profile->first_of_function[function];
        qsort_r(order + first, end - first, sizeof *order, compare_origins, profile->source);
        for (uint32_t at = first; first < end; first = at) {
            uint64_t costs[MAX_METRICS] = {0};
            for (; at < end && !compare_origins(order + first, order + at, profile->source); at++)
                profile_instruction_costs(profile, order[at], costs);
            if (!costs_are_zero(&profile->metrics, costs))
                add_line(table, profile, order[first], costs);
        }
    }
    free(order);
}

static void add_instructions(struct table *table, const struct profile *profile)
{
    const struct program *program = &profile->program;
    for (uint32_t i = 0; i < program->instruction_count; i++) {
        uint64_t costs[MAX_METRICS] = {0};
        if (!profile_instruction_costs(profile, i, costs))
            continue;
        const struct source_position at = profile->source->origins[i].position;
        const struct function *function = program_function_of(program, i);
        char *place = program_describe(program, i), *text = program_disassemble(program, i);
        add_row(
            table, profile,
            (struct table_row){.labels = {alloc_printf("0x%" PRIx64, program_pc(program, i)),
                                          alloc_string(function->name),
                                          object_label(profile, function->object),
                                          file_label(profile->source, at), line_label(at), text},
                               .title = alloc_printf("%s%s%s", place, *text ? "  " : "", text),
                               .index = i},
            costs);
        free(place);
    }
}

static char *describe_pc(const struct program *program, uint32_t near, uint64_t pc)
{
    const uint32_t instruction = pc ? program_instruction_at(program, near, pc) : TP_NONE;
    return instruction == TP_NONE ? pc_label(pc) : program_describe(program, instruction);
}

static void add_arcs(struct table *table, const struct profile *profile)
{
    const struct program *program = &profile->program;
    for (uint32_t i = 0; i < profile->arcs.count; i++) {
        const struct arc *arc = &profile->arcs.items[i];
        const bool has_branch = arc->kind < ARC_ENTER, leaves = arc->kind == ARC_LEAVE;
        const uint64_t from_pc = has_branch ? program_pc(program, arc->from) : leaves ? arc->to : 0;
        const uint64_t to_pc = leaves ? 0 : arc->to;
        const char *kind = arc_kind_name(arc->kind);
        char *from = has_branch ? program_describe(program, arc->from)
                                : describe_pc(program, arc->from, from_pc);
        char *to = describe_pc(program, arc->from, to_pc);
        add_row(
            table, profile,
            (struct table_row){
                .labels = {alloc_string(kind), pc_label(from_pc), pc_label(to_pc), from, to},
                .title = alloc_printf("%-13s  %s -> %s", kind, *from ? from : "?", *to ? to : "?"),
                .count = arc->count,
                .index = i},
            NULL);
    }
}

static void add_calls(struct table *table, const struct profile *profile)
{
    const struct program *program = &profile->program;
    struct map rows = {0};
    for (size_t i = 0; i < profile->graph.call_count; i++) {
        const struct call_edge *call = &profile->graph.calls[i];
        const uint64_t *costs = graph_call_costs(&profile->graph, i);
        const uint32_t caller = program->instructions[call->site].function;
        const uint64_t key = (uint64_t)caller << 32 | call->callee;
        const uint32_t row = map_get(&rows, key);
        if (row != MAP_ABSENT) {
            table->rows[row].count += call->count;
            costs_add(&profile->metrics, table->rows[row].costs, costs);
        } else if (call->count || !costs_are_zero(&profile->metrics, costs)) {
            const char *from = program->functions[caller].name;
            const char *to = program->functions[call->callee].name;
            map_put(&rows, key, (uint32_t)table->row_count);
            add_row(table, profile,
                    (struct table_row){.labels = {alloc_string(from), alloc_string(to)},
                                       .title = alloc_printf("%s -> %s", from, to),
                                       .count = call->count,
                                       .index = (uint32_t)i},
                    costs);
        }
    }
    map_free(&rows);
}

static void add_threads(struct table *table, const struct profile *profile)
{
    for (size_t i = 0; i < profile->thread_count; i++) {
        const uint32_t thread = profile->threads[i];
        add_row(table, profile,
                (struct table_row){.labels = {alloc_printf("%" PRIu32, thread)},
                                   .title = alloc_printf("thread %" PRIu32, thread),
                                   .index = thread},
                profile->thread_costs + i * profile->metrics.count);
    }
}

static void add_variables(struct table *table, const struct profile *profile)
{
    const struct data *data = &profile->data;
    uint64_t rest[MAX_METRICS];
    memcpy(rest, profile->totals, sizeof rest);
    for (uint32_t i = 0; i < data->count; i++) {
        const struct data_variable *it = &data->variables[i];
        const uint64_t *costs = data->costs + (size_t)i * profile->metrics.count;
        /* An estimate's rounded rows can add up to a little more than its totals. */
        for (uint32_t metric = 0; metric < profile->metrics.count; metric++)
            rest[metric] -= min(rest[metric], costs[metric]);
        add_row(table, profile,
                (struct table_row){
                    .labels = {alloc_string(it->name), object_label(profile, it->object)},
                    .title = title_in(&profile->program, it->name, it->object),
                    .index = i},
                costs);
    }
    static const char no_access[] = "[no data access]";
    if (!costs_are_zero(&profile->metrics, rest))
        add_row(table, profile,
                (struct table_row){.labels = {alloc_string(no_access), alloc_string("")},
                                   .title = alloc_string(no_access),
                                   .index = TP_NONE},
                rest);
}

static const struct {
    void (*add_rows)(struct table *table, const struct profile *profile);
    const char *label_names[MAX_LABELS + 1];
    size_t key_labels;
    const char *count_name;
    unsigned needs;
} views[VIEW_COUNT] = {
    [BY_FUNCTION] = {add_functions, {"function", "object"}, 1, NULL, 0},
    [BY_LINE] = {add_lines, {"file", "line", "function", "inlined", "object"}, 4, NULL, NEED_LINES},
    [BY_INSTRUCTION] = {add_instructions,
                        {"pc", "function", "object", "file", "line", "disassembly"},
                        2,
                        NULL,
                        NEED_LINES},
    [BY_ARC] =
        {add_arcs, {"kind", "from", "to", "from_symbol", "to_symbol"}, 0, "count", NEED_ARCS},
    [BY_CALL] = {add_calls, {"caller", "callee"}, 2, "calls", NEED_CALLS},
    [BY_THREAD] = {add_threads, {"thread"}, 1, NULL, NEED_THREADS},
    [BY_DATA] = {add_variables, {"symbol", "object"}, 1, NULL, NEED_DATA},
};

unsigned view_needs(enum view view)
{
    return views[view].needs;
}

const uint64_t *table_costs(const struct profile *profile, const struct table *table, size_t row,
                            uint64_t spare[MAX_METRICS])
{
    if (table->view != BY_INSTRUCTION)
        return table->rows[row].costs;
    memset(spare, 0, profile->metrics.count * sizeof *spare);
    profile_instruction_costs(profile, table->rows[row].index, spare);
    return spare;
}

static int compare_rows(const void *left, const void *right)
{
    const struct table_row *a = left, *b = right;
    if (a->rank != b->rank)
        return a->rank > b->rank ? -1 : 1;
    return a->index < b->index ? -1 : a->index > b->index;
}

struct table table_make(const struct profile *profile, enum view view, bool inclusive)
{
    struct table table = {.view = view,
                          .label_names = views[view].label_names,
                          .key_labels = views[view].key_labels,
                          .count_name = inclusive ? "calls" : views[view].count_name,
                          .inclusive = inclusive};
    views[view].add_rows(&table, profile);
    for (size_t i = 0; i < table.row_count; i++) {
        uint64_t spare[MAX_METRICS];
        const uint64_t *costs = table_costs(profile, &table, i, spare);
        table.rows[i].rank = costs ? costs[profile->sort] : table.rows[i].count;
    }
    if (table.row_count)
        qsort(table.rows, table.row_count, sizeof *table.rows, compare_rows);
    return table;
}

void table_free(struct table *table)
{
    for (size_t i = 0; i < table->row_count; i++) {
        for (size_t label = 0; label < MAX_LABELS; label++)
            free(table->rows[i].labels[label]);
        free(table->rows[i].title);
        free(table->rows[i].costs);
    }
    free(table->rows);
}

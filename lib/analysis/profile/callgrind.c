/*
 * Writes a profile in the format of Valgrind's Callgrind, for callgrind_annotate and KCachegrind.
 */
#include "lib/analysis/profile/reports.h"

#include "lib/analysis/profile/heading.h"
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/base/text.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct callgrind_writer {
    FILE *out;
    const struct profile *profile;
    struct metric_list metrics;
    struct map named;                   /* which of the numbered names have been spelled out */
    uint32_t *first_calls, *next_calls; /* a linked list per call site, of indexes plus one */
    uint32_t file;                      /* the current one */
};

enum name_kind { NAME_OBJECT, NAME_FILE, NAME_FUNCTION };

/* An event's name may hold only letters and digits: l1d.misses becomes L1dMisses. */
static void print_event(FILE *out, const struct profile *profile, uint32_t metric)
{
    const char *name = profile->metrics.items[metric].name;
    bool starts_word = true;
    fputs(isalpha((unsigned char)*name) ? "" : "E", out);
    for (; *name; name++) {
        const int character = (unsigned char)*name;
        if (isalnum(character))
            fputc(starts_word ? toupper(character) : character, out);
        starts_word = !isalnum(character);
    }
}

/*
 * The format allows trailing zeros to be omitted, but callgrind_annotate then warns about an event
 * that no annotated line has.
 */
static void print_costs(const struct callgrind_writer *writer, const uint64_t *costs)
{
    for (uint32_t i = 0; i < writer->metrics.count; i++)
        fprintf(writer->out, " %" PRIu64, costs[writer->metrics.items[i]]);
    fputc('\n', writer->out);
}

static void print_header(const struct callgrind_writer *writer)
{
    FILE *out = writer->out;
    const struct profile *profile = writer->profile;
    fputs("# callgrind format\nversion: 1\ncreator: tracepipe " TRACEPIPE_VERSION "\n", out);
    json_t *facts = heading_facts(profile), *notes = heading_notes(profile);
    json_array_extend(facts, notes);
    for (size_t i = 0; i < json_array_size(facts); i++) {
        const char *label = json_string_value(json_array_get(json_array_get(facts, i), 0));
        const char *text = json_string_value(json_array_get(json_array_get(facts, i), 1));
        if (strcmp(label, "Program") == 0)
            fprintf(out, "cmd: %s\n", text);
        else
            fprintf(out, "desc: %s: %s\n", label, text);
    }
    json_decref(facts);
    json_decref(notes);
    fputs("positions: instr line\n", out);
    for (uint32_t i = 0; i < writer->metrics.count; i++) {
        fputs("event: ", out);
        print_event(out, profile, writer->metrics.items[i]);
        fprintf(out, " : %s\n", profile->metrics.items[writer->metrics.items[i]].name);
    }
    fputs("events:", out);
    for (uint32_t i = 0; i < writer->metrics.count; i++) {
        fputc(' ', out);
        print_event(out, profile, writer->metrics.items[i]);
    }
    fputs("\nsummary:", out);
    print_costs(writer, profile->totals);
}

static void print_name(struct callgrind_writer *writer, const char *key, enum name_kind kind,
                       uint32_t index, const char *name)
{
    const uint32_t number = index + 2; /* TP_NONE becomes 1 */
    fprintf(writer->out, "%s=(%" PRIu32 ")", key, number);
    if (map_get(&writer->named, (uint64_t)kind << 32 | number) == MAP_ABSENT) {
        map_put(&writer->named, (uint64_t)kind << 32 | number, 1);
        fputc(' ', writer->out);
        text_print(writer->out, *name ? name : "???");
    }
    fputc('\n', writer->out);
}

static void print_file(struct callgrind_writer *writer, const char *key, uint32_t file)
{
    print_name(writer, key, NAME_FILE, file,
               file == TP_NONE ? "" : writer->profile->source->files[file].path);
}

static uint32_t first_instruction(const struct profile *profile, uint32_t function)
{
    return profile->by_function[profile->first_of_function[function]];
}

static uint32_t file_of(const struct profile *profile, uint32_t function)
{
    return source_outermost(profile->source, first_instruction(profile, function)).file;
}

/* `keys` are for the object, the file and the function. */
static void print_function_names(struct callgrind_writer *writer, const char *const keys[3],
                                 uint32_t index)
{
    const struct program *program = &writer->profile->program;
    const struct function *function = &program->functions[index];
    print_name(writer, keys[0], NAME_OBJECT, function->object,
               program->objects[function->object].module->path);
    print_file(writer, keys[1], file_of(writer->profile, index));
    print_name(writer, keys[2], NAME_FUNCTION, index, function->name);
}

static void print_position(const struct callgrind_writer *writer, uint32_t instruction)
{
    const struct profile *profile = writer->profile;
    fprintf(writer->out, "0x%" PRIx64 " %" PRIu32,
            profile->program.instructions[instruction].address,
            profile->source->origins[instruction].position.line);
}

static void print_calls(struct callgrind_writer *writer, uint32_t instruction)
{
    const struct graph *graph = &writer->profile->graph;
    for (uint32_t at = writer->first_calls[instruction]; at; at = writer->next_calls[at - 1]) {
        const struct call_edge *call = &graph->calls[at - 1];
        const uint64_t *costs = graph_call_costs(graph, at - 1);
        if (call->count == 0 && costs_are_zero(graph->metrics, costs))
            continue;
        print_function_names(writer, (const char *const[]){"cob", "cfi", "cfn"}, call->callee);
        /*
         * A call made during the warm-up has costs but no count. It is written with a count of one,
         * because readers give the costs of a zero-count call to the caller.
         */
        fprintf(writer->out, "calls=%" PRIu64 " ", call->count ? call->count : 1);
        print_position(writer, first_instruction(writer->profile, call->callee));
        fputc('\n', writer->out);
        print_position(writer, instruction);
        print_costs(writer, costs);
    }
}

/*
 * Writes only jumps within one function and file. The others are calls, or would need extra name
 * records.
 */
static void print_jump(const struct callgrind_writer *writer, uint32_t instruction,
                       uint64_t executed)
{
    const struct profile *profile = writer->profile;
    const struct program *program = &profile->program;
    const struct arc *arc = arcs_from(&profile->arcs, instruction).most_taken;
    if (!arc || (arc->kind != TP_BRANCH_CONDITIONAL && arc->kind != TP_BRANCH_JUMP))
        return;
    const uint32_t target = program_instruction_at(program, instruction, arc->to);
    if (target == TP_NONE ||
        program->instructions[target].function != program->instructions[instruction].function ||
        profile->source->origins[target].position.file != writer->file)
        return;
    if (arc->kind == TP_BRANCH_JUMP)
        fprintf(writer->out, "jump=%" PRIu64 " ", arc->count);
    else /* in the order that Callgrind writes, which is not the order in its manual */
        fprintf(writer->out, "jcnd=%" PRIu64 "/%" PRIu64 " ", min(arc->count, executed), executed);
    print_position(writer, target);
    fputc('\n', writer->out);
    print_position(writer, instruction);
    fputc('\n', writer->out);
}

static void print_function(struct callgrind_writer *writer, uint32_t function)
{
    const struct profile *profile = writer->profile;
    fputc('\n', writer->out);
    print_function_names(writer, (const char *const[]){"ob", "fl", "fn"}, function);
    const uint32_t own_file = writer->file = file_of(profile, function);
    for (uint32_t i = profile->first_of_function[function];
         i < profile->first_of_function[function + 1]; i++) {
        const uint32_t instruction = profile->by_function[i];
        const uint32_t file = profile->source->origins[instruction].position.file;
        if (file != writer->file)
            print_file(writer, file == own_file ? "fe" : "fi", writer->file = file);
        uint64_t costs[MAX_METRICS] = {0};
        if (profile_instruction_costs(profile, instruction, costs)) {
            print_position(writer, instruction);
            print_costs(writer, costs);
        }
        print_jump(writer, instruction, costs[METRIC_INSTRUCTIONS]);
        print_calls(writer, instruction);
    }
}

void print_callgrind(FILE *out, const struct profile *profile)
{
    struct callgrind_writer writer = {
        .out = out,
        .profile = profile,
        .metrics = profile_export_metrics(profile),
        .first_calls = alloc_zeroed(profile->program.instruction_count, sizeof(uint32_t)),
        .next_calls = alloc_zeroed(profile->graph.call_count, sizeof(uint32_t)),
    };
    for (uint32_t i = 0; i < profile->graph.call_count; i++) {
        writer.next_calls[i] = writer.first_calls[profile->graph.calls[i].site];
        writer.first_calls[profile->graph.calls[i].site] = i + 1;
    }
    print_header(&writer);
    for (uint32_t i = 0; i < profile->program.function_count; i++)
        print_function(&writer, i);
    fputs("\ntotals:", out);
    print_costs(&writer, profile->totals);
    free(writer.first_calls);
    free(writer.next_calls);
    map_free(&writer.named);
}

/* Builds the source and disassembly listings that the text and HTML reports print. */
#include "lib/analysis/profile/listing.h"

#include "lib/analysis/profile/heading.h"
#include "lib/base/alloc.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { CONTEXT_LINES = 2, LONGEST_INSTRUCTION = 15, SPARC_INSTRUCTION = 4 };

/* Takes ownership of the line's strings, which may be NULL. */
static void add(struct listing *listing, struct listing_line line)
{
    line.place = line.place ? line.place : alloc_string("");
    line.text = line.text ? line.text : alloc_string("");
    RESERVE(listing->lines, listing->capacity, listing->count + 1);
    listing->lines[listing->count++] = line;
}

static void add_costs(struct listing *listing, const struct profile *profile, uint32_t instruction)
{
    struct listing_line *line = &listing->lines[listing->count - 1];
    if (!line->costs)
        line->costs = alloc_zeroed(profile->metrics.count, sizeof *line->costs);
    profile_instruction_costs(profile, instruction, line->costs);
}

void listing_free(struct listing *listing)
{
    for (size_t i = 0; i < listing->count; i++) {
        free(listing->lines[i].place);
        free(listing->lines[i].text);
        free(listing->lines[i].costs);
    }
    free(listing->lines);
}

struct located_instruction {
    struct source_position at;
    uint32_t instruction;
    bool elsewhere; /* not in the function's own file, which is listed first */
};

static int compare_located(const void *left, const void *right)
{
    const struct located_instruction *a = left, *b = right;
    if (a->elsewhere != b->elsewhere)
        return a->elsewhere - b->elsewhere;
    if (a->at.file != b->at.file)
        return a->at.file < b->at.file ? -1 : 1;
    return a->at.line < b->at.line ? -1 : a->at.line > b->at.line;
}

static void add_source_line(struct listing *listing, struct source_info *source,
                            struct source_position at)
{
    const char *text = source_text(source, at);
    add(listing, (struct listing_line){LISTING_LINE, alloc_printf("%" PRIu32, at.line),
                                       text ? alloc_string(text) : NULL, NULL});
}

static void add_context(struct listing *listing, struct source_info *source,
                        struct source_position at, uint32_t end)
{
    for (; at.line < end && source_text(source, at); at.line++)
        add_source_line(listing, source, at);
}

/* Lists what lies between two lines that have costs. Either may be in no file. */
static void add_between(struct listing *listing, struct source_info *source,
                        struct source_position last, struct source_position next)
{
    const struct source_position after = {last.file, last.line + 1};
    if (last.file == next.file && next.line - after.line <= 2 * CONTEXT_LINES + 1) {
        add_context(listing, source, after, next.line);
        return;
    }
    add_context(listing, source, after, after.line + CONTEXT_LINES);
    if (next.file == TP_NONE)
        return;
    if (last.file == next.file)
        add(listing, (struct listing_line){.kind = LISTING_GAP});
    else
        add(listing,
            (struct listing_line){.kind = LISTING_HEADING,
                                  .text = alloc_string(source->files[next.file].shown_path)});
    const uint32_t first = next.line > CONTEXT_LINES ? next.line - CONTEXT_LINES : 1;
    add_context(listing, source, (struct source_position){next.file, first}, next.line);
}

struct listing listing_of_source(struct profile *profile, uint32_t function)
{
    struct source_info *source = profile->source;
    const uint32_t *instructions = profile->by_function + profile->first_of_function[function];
    const size_t count =
        profile->first_of_function[function + 1] - profile->first_of_function[function];
    struct located_instruction *order = alloc_zeroed(count, sizeof *order);
    const uint32_t own_file = source_outermost(source, instructions[0]).file;
    for (size_t i = 0; i < count; i++) {
        const struct source_position at = source->origins[instructions[i]].position;
        order[i] = (struct located_instruction){at, instructions[i], at.file != own_file};
    }
    qsort(order, count, sizeof *order, compare_located);

    struct listing listing = {0};
    const struct source_position nowhere = {TP_NONE, 0};
    struct source_position last = nowhere;
    for (size_t i = 0; i < count; i++) {
        const struct source_position at = order[i].at;
        if (at.file == TP_NONE)
            continue;
        if (at.file != last.file || at.line != last.line) {
            add_between(&listing, source, last, at);
            add_source_line(&listing, source, last = at);
        }
        add_costs(&listing, profile, order[i].instruction);
    }
    add_between(&listing, source, last, nowhere);
    free(order);
    return listing;
}

static char *describe_origin(struct source_info *source, struct origin origin)
{
    const char *text = source_text(source, origin.position);
    char *inlined = alloc_string("");
    for (uint32_t at = origin.inlining; at != TP_NONE; at = source->inlinings[at].outer) {
        const struct inlining *it = &source->inlinings[at];
        char *inner = inlined;
        inlined =
            alloc_printf("%s (%s, inlined at %s:%" PRIu32 ")", inner, it->name,
                         it->call.file == TP_NONE ? "?" : source_file_name(source, it->call.file),
                         it->call.line);
        free(inner);
    }
    char *description = alloc_printf(
        "%s:%" PRIu32 "%s%s%s", source_file_name(source, origin.position.file),
        origin.position.line, inlined, text ? "  " : "", text ? text + strspn(text, " ") : "");
    free(inlined);
    return description;
}

/* Returns the disassembly and, for a branch, how often it was taken or where it went. */
static char *describe_instruction(const struct profile *profile, uint32_t instruction)
{
    const struct program *program = &profile->program;
    char *text = program_disassemble(program, instruction);
    const struct branch_summary summary = arcs_from(&profile->arcs, instruction);
    if (!summary.most_taken)
        return text;
    char count[GROUPED_BYTES];
    char *described = NULL;
    const uint32_t target = program_instruction_at(program, instruction, summary.most_taken->to);
    if (summary.most_taken->kind == TP_BRANCH_CONDITIONAL) {
        described = alloc_printf("%s  ! taken %s", text, grouped(count, summary.taken));
    } else if (target != TP_NONE && summary.most_taken->kind != TP_BRANCH_RETURN) {
        char *place = program_describe(program, target);
        described =
            alloc_printf("%s  ! %s%s", text,
                         summary.most_taken->count < summary.taken ? "most often " : "", place);
        free(place);
    } else {
        return text;
    }
    free(text);
    return described;
}

struct listing listing_of_code(struct profile *profile, uint32_t function)
{
    const struct program *program = &profile->program;
    const uint64_t longest = program->is_sparc ? SPARC_INSTRUCTION : LONGEST_INSTRUCTION;
    struct listing listing = {0};
    struct origin last = {{TP_NONE, 0}, TP_NONE};
    uint64_t last_pc = 0;
    for (uint32_t i = profile->first_of_function[function];
         i < profile->first_of_function[function + 1]; i++) {
        const uint32_t instruction = profile->by_function[i];
        const struct origin origin = profile->source->origins[instruction];
        const uint64_t pc = program_pc(program, instruction);
        if (listing.count && pc - last_pc > longest)
            add(&listing, (struct listing_line){.kind = LISTING_GAP});
        if (origin.position.file != TP_NONE && (origin.position.file != last.position.file ||
                                                origin.position.line != last.position.line))
            add(&listing, (struct listing_line){.kind = LISTING_HEADING,
                                                .text = describe_origin(profile->source, origin)});
        add(&listing, (struct listing_line){LISTING_LINE, alloc_printf("%" PRIx64, pc),
                                            describe_instruction(profile, instruction), NULL});
        add_costs(&listing, profile, instruction);
        last = origin;
        last_pc = pc;
    }
    return listing;
}

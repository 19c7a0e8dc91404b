/* Prints a function's source and disassembly with their costs, for profile --annotate. */
#include "lib/analysis/profile/reports.h"

#include "lib/analysis/profile/grid.h"
#include "lib/analysis/profile/listing.h"
#include "lib/base/alloc.h"
#include "lib/base/words.h"

#include <stdlib.h>
#include <string.h>

struct annotated {
    uint32_t function;
    struct listing source, code;
};

/* A name may leave out the parameters, and the suffix of a copy that the compiler specialised. */
static bool is_named(const struct function *function, const char *name)
{
    const size_t length = strlen(name);
    if (function->symbol && strcmp(function->symbol, name) == 0)
        return true;
    return length && strncmp(function->name, name, length) == 0 &&
           strchr("(.<", function->name[length]);
}

static void print_listing(FILE *out, const struct grid *grid, const struct listing *listing,
                          const char *what)
{
    int width = 0;
    for (size_t i = 0; i < listing->count; i++)
        if ((int)strlen(listing->lines[i].place) > width)
            width = (int)strlen(listing->lines[i].place);
    grid_print_names(out, grid);
    fprintf(out, "%s\n", what);
    for (size_t i = 0; i < listing->count; i++) {
        const struct listing_line *line = &listing->lines[i];
        grid_print_costs(out, grid, line->costs);
        if (line->kind == LISTING_LINE)
            fprintf(out, "%*s%s%s\n", width, line->place, *line->text ? "  " : "", line->text);
        else
            fprintf(out, "%s\n", line->kind == LISTING_GAP ? "..." : line->text);
    }
}

static void print_function(FILE *out, const struct profile *profile, const struct annotated *it)
{
    char text[GROUPED_BYTES];
    char *title = function_title(profile, it->function);
    const uint64_t cost = profile_function_costs(profile, it->function)[profile->sort];
    fprintf(out, "%s: %s %s, %.1f%% of the total\n\n", title, grouped(text, cost),
            profile->metrics.items[profile->sort].name,
            percent_of(cost, profile->totals[profile->sort]));
    free(title);
    if (it->source.count) {
        const struct grid plain = grid_make(profile, 0);
        print_listing(out, &plain, &it->source, "source");
        fputc('\n', out);
    }
    struct grid grid = grid_make(profile, GRID_CAUSE);
    for (size_t i = 0; i < it->code.count; i++)
        grid_make_room(&grid, it->code.lines[i].costs);
    print_listing(out, &grid, &it->code, "code");
}

static bool unknown_function_error(const struct program *program, const char *name,
                                   struct tp_error *error)
{
    struct nearest nearest = {.word = name};
    for (size_t i = 0; i < program->function_count; i++) {
        char *bare = alloc_string(program->functions[i].name);
        bare[strcspn(bare, "(")] = '\0';
        nearest_offer(&nearest, bare);
        free(bare);
    }
    return error_set(error, "no function named '%s' ran, or it was inlined%s%s", name,
                     *nearest.best ? "; the nearest name is " : "", nearest.best);
}

bool print_annotated(FILE *out, struct profile *profile, const char *name, struct tp_error *error)
{
    struct annotated *found = NULL;
    size_t count = 0, capacity = 0;
    for (uint32_t i = 0; i < profile->program.function_count; i++) {
        if (!is_named(&profile->program.functions[i], name))
            continue;
        RESERVE(found, capacity, count + 1);
        found[count++] =
            (struct annotated){i, listing_of_source(profile, i), listing_of_code(profile, i)};
    }
    if (count == 0)
        return unknown_function_error(&profile->program, name, error);
    print_heading(out, profile); /* only now are the notes about source files known */
    for (size_t i = 0; i < count; i++) {
        fputs(i ? "\n" : "", out);
        print_function(out, profile, &found[i]);
        listing_free(&found[i].source);
        listing_free(&found[i].code);
    }
    free(found);
    return true;
}

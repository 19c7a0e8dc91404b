/* Sizes and prints the numeric columns of the text reports. */
#include "lib/analysis/profile/grid.h"

#include <string.h>

enum { SHARE_WIDTH = 6, CPI_WIDTH = 5, LONGEST_TITLE = 120 };

static const char cause_name[] = "main cause";

int column_width(const char *name, uint64_t largest)
{
    char text[GROUPED_BYTES];
    const size_t digits = strlen(grouped(text, largest));
    return (int)(digits > strlen(name) ? digits : strlen(name));
}

struct grid grid_make(const struct profile *profile, unsigned extras)
{
    struct grid grid = {.profile = profile};
    for (uint32_t i = 0; i < profile->shown.count; i++) {
        const uint32_t metric = profile->shown.items[i];
        grid.widths[i] = column_width(profile->metrics.items[metric].name, profile->totals[metric]);
    }
    if (profile->totals[METRIC_CYCLES] && profile->options.shown.count == 0) {
        grid.cpi_width = extras & GRID_CPI ? CPI_WIDTH : 0;
        grid.cause_width = extras & GRID_CAUSE ? (int)strlen(cause_name) : 0;
    }
    return grid;
}

void grid_make_room(struct grid *grid, const uint64_t *costs)
{
    const struct metrics *metrics = &grid->profile->metrics;
    const uint32_t cause = grid->cause_width && costs ? largest_cause(metrics, costs) : TP_NONE;
    if (cause != TP_NONE && (int)strlen(metrics->items[cause].name) > grid->cause_width)
        grid->cause_width = (int)strlen(metrics->items[cause].name);
}

static bool cpi_follows(const struct grid *grid, uint32_t column)
{
    return grid->cpi_width && grid->profile->shown.items[column] == METRIC_INSTRUCTIONS;
}

void grid_print_names(FILE *out, const struct grid *grid)
{
    const struct profile *profile = grid->profile;
    fprintf(out, "%*s  ", SHARE_WIDTH, "share");
    for (uint32_t i = 0; i < profile->shown.count; i++) {
        fprintf(out, "%*s  ", grid->widths[i],
                profile->metrics.items[profile->shown.items[i]].name);
        if (cpi_follows(grid, i))
            fprintf(out, "%*s  ", grid->cpi_width, "CPI");
    }
    if (grid->cause_width)
        fprintf(out, "%-*s  ", grid->cause_width, cause_name);
}

void print_count(FILE *out, int width, uint64_t count)
{
    char text[GROUPED_BYTES];
    fprintf(out, "%*s  ", width, count ? grouped(text, count) : ".");
}

static void print_cpi(FILE *out, int width, const uint64_t *costs)
{
    if (!costs || !costs[METRIC_INSTRUCTIONS]) {
        fprintf(out, "%*s  ", width, "");
        return;
    }
    const double cpi = (double)costs[METRIC_CYCLES] / (double)costs[METRIC_INSTRUCTIONS];
    fprintf(out, "%*.*f  ", width, cpi < 99.99 ? 2 : 0, cpi);
}

void grid_print_costs(FILE *out, const struct grid *grid, const uint64_t *costs)
{
    const struct profile *profile = grid->profile;
    if (costs)
        fprintf(out, "%*.1f%%  ", SHARE_WIDTH - 1,
                percent_of(costs[profile->sort], profile->totals[profile->sort]));
    else
        fprintf(out, "%*s  ", SHARE_WIDTH, "");
    for (uint32_t i = 0; i < profile->shown.count; i++) {
        if (costs)
            print_count(out, grid->widths[i], costs[profile->shown.items[i]]);
        else
            fprintf(out, "%*s  ", grid->widths[i], "");
        if (cpi_follows(grid, i))
            print_cpi(out, grid->cpi_width, costs);
    }
    const uint32_t cause = costs ? largest_cause(&profile->metrics, costs) : TP_NONE;
    if (grid->cause_width)
        fprintf(out, "%-*s  ", grid->cause_width,
                cause == TP_NONE ? "" : profile->metrics.items[cause].name);
}

static size_t character_start(const char *text, size_t offset)
{
    while ((text[offset] & 0xc0) == 0x80)
        offset--;
    return offset;
}

void print_title(FILE *out, const char *title)
{
    const size_t length = strlen(title);
    if (length <= LONGEST_TITLE)
        fprintf(out, "%s\n", title);
    else
        fprintf(out, "%.*s...%s\n", (int)character_start(title, LONGEST_TITLE * 2 / 3), title,
                title + character_start(title, length - LONGEST_TITLE / 4));
}

void print_omitted(FILE *out, size_t count)
{
    char text[GROUPED_BYTES];
    fprintf(out, "(%s more; see --top)\n", grouped(text, count));
}

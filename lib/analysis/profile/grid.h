/* The columns of numbers that stand to the left of each line of a text report. */
#pragma once

#include "lib/analysis/profile/heading.h"

enum grid_extra {
    GRID_CPI = 1 << 0,
    GRID_CAUSE = 1 << 1, /* the cause that took the most cycles */
};

struct grid {
    const struct profile *profile;
    int widths[MAX_METRICS];    /* of the profile's shown metrics */
    int cpi_width, cause_width; /* zero leaves it out */
};

/* An extra is left out if the profile has no cycles or the user chose the metrics. */
struct grid grid_make(const struct profile *profile, unsigned extras);

/* Widens the columns, if need be, for a line with these costs, which may be NULL. */
void grid_make_room(struct grid *grid, const uint64_t *costs);

/* Each of these ends with the gap before the next column. NULL `costs` leaves all blank. */
void grid_print_names(FILE *out, const struct grid *grid);
void grid_print_costs(FILE *out, const struct grid *grid, const uint64_t *costs);

/* For an additional column, whose numbers go up to `largest`. */
int column_width(const char *name, uint64_t largest);
void print_count(FILE *out, int width, uint64_t count);

/* Ends a line with a name. A very long name loses its middle. */
void print_title(FILE *out, const char *title);

/* Ends a line by saying how many rows --top left out. */
void print_omitted(FILE *out, size_t count);

/* A stage's results. One call declares a statistic for the JSON and for the text report. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

struct stats;

struct stats *stats_new(void);
void stats_free(struct stats *stats);

/* Sets the prefix of the names that follow, such as "l1d." or "thread.3.". It starts empty. */
void stats_prefix(struct stats *stats, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/*
 * Declares a count; `help` is its caption in the text report. Counts, and both operands of
 * stats_part and stats_ratio, must be running totals: --interval takes differences between them,
 * and a sample scales them up to the whole trace. See intervals.h.
 */
void stats_count(struct stats *stats, const char *name, uint64_t value, const char *help);

/* An integer that is not a running total, such as a maximum. It is never split or scaled. */
void stats_level(struct stats *stats, const char *name, uint64_t value, const char *help);

/* A count that the text report indents and shows as a share of `whole`. */
void stats_part(struct stats *stats, const char *name, uint64_t value, uint64_t whole,
                const char *help);

/* The real number `scale` * `part` / `whole`, or zero if `whole` is zero. */
void stats_ratio(struct stats *stats, const char *name, uint64_t part, uint64_t whole,
                 uint32_t scale, const char *help);

/* A real number that is not a ratio of running totals, such as a speed-up. As stats_level. */
void stats_real(struct stats *stats, const char *name, double value, const char *help);

/* Starts a titled paragraph of the text report. */
void stats_heading(struct stats *stats, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Adds a caveat about the figures, such as an assumption. The overview shows each once. */
void stats_note(struct stats *stats, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Adds a JSON member next to "stats", for a result such as a matrix. Takes over `value`. */
void stats_member(struct stats *stats, const char *name, json_t *value);

/* A new object for a trailer's "stages": {"stats": {...}, "notes": [...], "report": "text"}. */
json_t *stats_json(const struct stats *stats);

struct fraction {
    uint64_t part, whole;
};

/* A statistic as it was declared. */
struct figure {
    const char *name; /* with its prefix; borrowed */
    struct fraction value;
    uint32_t scale; /* a ratio's multiplier; zero for a count, whose value is `value.part` */
};

/* Moves `row` on to the first running total at or after it. False if there is none. */
bool stats_next_figure(const struct stats *stats, size_t *row, struct figure *figure);

/* Replaces the value of the statistic at `row`, as a sample does with its estimate. */
void stats_revise(struct stats *stats, size_t row, struct fraction value);

/* Returns the value as a new JSON number. */
json_t *figure_json(const struct figure *figure);

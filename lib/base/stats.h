/* A stage's results. One call declares a statistic for the JSON and for the text report. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

struct stats;

struct stats *stats_new(void);
void stats_free(struct stats *stats);

/* Names are dotted, and follow the prefix, which is empty until set: "l1d.", "thread.3.". */
void stats_prefix(struct stats *stats, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* A count, and each side of a part or a ratio, is a running total: see intervals.h. */
void stats_count(struct stats *stats, const char *name, uint64_t value, const char *help);

/* A whole number that is not, such as a maximum. It has no intervals, and is never scaled. */
void stats_level(struct stats *stats, const char *name, uint64_t value, const char *help);

/* A count that the text report indents and shows as a share of `whole`. */
void stats_part(struct stats *stats, const char *name, uint64_t value, uint64_t whole,
                const char *help);

/* `scale` * `part` / `whole`; zero when `whole` is. */
void stats_ratio(struct stats *stats, const char *name, uint64_t part, uint64_t whole,
                 uint32_t scale, const char *help);

/* A real number that is no ratio of running totals, such as a speed-up. It is as a level. */
void stats_real(struct stats *stats, const char *name, double value, const char *help);

/* Starts a titled paragraph of the text report. */
void stats_heading(struct stats *stats, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Something that the reader of the numbers must know, such as an assumption. */
void stats_note(struct stats *stats, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* What is no single number, such as a matrix: a member beside "stats". Takes `value` over. */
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
    uint32_t scale; /* of a ratio; zero for a count, which is the `part` */
};

/* Moves `row` on to the first running total at or after it. False if there is none. */
bool stats_next_figure(const struct stats *stats, size_t *row, struct figure *figure);
void stats_revise(struct stats *stats, size_t row, struct fraction value);

/* A new number. */
json_t *figure_json(const struct figure *figure);

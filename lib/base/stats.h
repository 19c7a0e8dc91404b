/* A stage's results. One call declares a statistic for the JSON and for the text report. */
#pragma once

#include <jansson.h>
#include <stdint.h>

struct stats;

struct stats *stats_new(void);
void stats_free(struct stats *stats);

/* Names are dotted, and follow the prefix, which is empty until set: "l1d.", "thread.3.". */
void stats_prefix(struct stats *stats, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

void stats_count(struct stats *stats, const char *name, uint64_t value, const char *help);

/* A count that the text report indents and shows as a share of `whole`. */
void stats_part(struct stats *stats, const char *name, uint64_t value, uint64_t whole,
                const char *help);

/* `scale` * `part` / `whole`; zero when `whole` is. */
void stats_ratio(struct stats *stats, const char *name, uint64_t part, uint64_t whole,
                 uint32_t scale, const char *help);

/* Starts a titled paragraph of the text report. */
void stats_heading(struct stats *stats, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Something that the reader of the numbers must know, such as an assumption. */
void stats_note(struct stats *stats, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* A new object for a trailer's "stages": {"stats": {...}, "notes": [...], "report": "text"}. */
json_t *stats_json(const struct stats *stats);

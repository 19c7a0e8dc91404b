/* The bytes of a stream's records, from a plain or a compressed input. */
#pragma once

#include "formats/record.h"
#include "formats/tracepipe.h"

/* Messages give the cause alone; the reader adds the place. */
struct source;

struct source *source_open(const char *path, struct tp_error *error);
void source_close(struct source *source);

/* Gives fewer than `size` bytes only at the end of the input. */
bool source_read(struct source *source, uint8_t *bytes, size_t size, size_t *got,
                 struct tp_error *error);

/* Checks that nothing follows the trailer but the end of its frame and any promised index. */
bool source_finish(struct source *source, struct tp_error *error);

/* Reads the index from the end of an archive. It has no points if the input cannot seek by one. */
const struct index *source_index(struct source *source, struct tp_error *error);

/* Goes on from the frame at `start`, and treats `end` as the end of the input. */
bool source_restrict(struct source *source, uint64_t start, uint64_t end, struct tp_error *error);

/* Fills in all but `instructions` and `format_version`. */
struct tp_progress source_progress(const struct source *source);

/* The input end of a stream. It supplies the records' bytes, decompressing them if need be. */
#pragma once

#include "formats/record.h"
#include "formats/tracepipe.h"

/* Its error messages give only the cause; the reader adds the file name and the position. */
struct stream_source;

struct stream_source *source_open(const char *path, struct tp_error *error);
void source_close(struct stream_source *source);

/* Gives fewer than `size` bytes only at the end of the input. */
bool source_read(struct stream_source *source, uint8_t *bytes, size_t size, size_t *got,
                 struct tp_error *error);

/* Checks that nothing follows the trailer but the end of its frame and any promised index. */
bool source_finish(struct stream_source *source, struct tp_error *error);

/* Reads the index from the end of an archive. The index is empty if the input cannot seek. */
const struct index *source_index(struct stream_source *source, struct tp_error *error);

/* Continues reading at the frame at offset `start`, and treats `end` as the end of the input. */
bool source_restrict(struct stream_source *source, uint64_t start, uint64_t end,
                     struct tp_error *error);

/* Fills in all but `instructions` and `format_version`. */
struct tp_progress source_progress(const struct stream_source *source);

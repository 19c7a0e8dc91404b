/* Where a stream's records go: straight out, or into an archive's frames. */
#pragma once

#include "formats/record.h"
#include "formats/tracepipe.h"

struct sink;

/* Unless `is_prompt`, a plain stream's small batches wait to be written together. */
struct sink *sink_open(const char *path, const struct tp_writer_options *options, bool is_prompt,
                       struct tp_error *error);
bool sink_is_archive(const struct sink *sink);

bool sink_put_header(struct sink *sink, const struct buffer *records, struct tp_error *error);
bool sink_put_definitions(struct sink *sink, const struct buffer *records, struct tp_error *error);

/* `before` is where the batch starts. */
bool sink_put_batch(struct sink *sink, const struct buffer *record, struct stream_position before,
                    struct tp_error *error);

/* Each of these frees the sink. */
bool sink_finish(struct sink *sink, const struct buffer *trailer, struct tp_error *error);
void sink_abandon(struct sink *sink);

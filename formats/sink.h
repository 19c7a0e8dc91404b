/* The output end of a stream. It writes records as they are, or as an archive's zstd frames. */
#pragma once

#include "formats/record.h"
#include "formats/tracepipe.h"

struct stream_sink;

/* Unless `is_unbuffered`, the small batches of a plain stream are buffered and written together. */
struct stream_sink *sink_open(const char *path, const struct tp_writer_options *options,
                              bool is_unbuffered, struct tp_error *error);
bool sink_is_archive(const struct stream_sink *sink);

bool sink_put_header(struct stream_sink *sink, const struct buffer *records,
                     struct tp_error *error);
bool sink_put_definitions(struct stream_sink *sink, const struct buffer *records,
                          struct tp_error *error);

/* `before` counts the batches and instructions that precede this batch. */
bool sink_put_batch(struct stream_sink *sink, const struct buffer *record,
                    struct stream_position before, struct tp_error *error);

/* Each of these frees the sink. */
bool sink_finish(struct stream_sink *sink, const struct buffer *trailer, struct tp_error *error);
void sink_abandon(struct stream_sink *sink);

/*
 * The background compressor. The writer fills in a job for each batch and submits it. For an
 * archive, a second thread takes the jobs in order, encodes their addresses and passes them to the
 * sink to be compressed, so a failure may be reported a few batches late. When that thread falls
 * behind, the writer encodes the addresses itself. The bytes are the same either way.
 *
 * A plain stream needs no thread: each job runs as it is submitted.
 */
#pragma once

#include "formats/batch.h"
#include "formats/sink.h"

/* One batch, and the records that must precede it. */
struct compressor_job {
    enum batch_form form;      /* chosen by the compressor */
    struct buffer definitions; /* whole records */
    struct buffer record;      /* the batch's record, begun but not yet ended */
    struct deferred_addresses addresses;
    struct stream_position position;
};

struct compressor;

struct compressor *compressor_new(struct stream_sink *sink);
void compressor_free(struct compressor *compressor);

/* Returns the job to fill in and submit next, or NULL if an earlier job failed. */
struct compressor_job *compressor_next_job(struct compressor *compressor, struct tp_error *error);
bool compressor_submit(struct compressor *compressor, struct tp_error *error);

/* Waits for every submitted job. The caller may use the sink only while no job is pending. */
bool compressor_drain(struct compressor *compressor, struct tp_error *error);

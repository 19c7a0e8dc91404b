/* The compressor's ring of jobs, and the thread that runs them. */
#include "formats/compressor.h"

#include <pthread.h>
#include <stdlib.h>

enum { JOB_COUNT = 5, MAX_PENDING_TO_DEFER = 2 };

struct compressor {
    struct stream_sink *sink;
    struct site_codec site_codec;
    struct compressor_job jobs[JOB_COUNT];
    bool has_thread;
    pthread_t thread;

    pthread_mutex_t lock; /* guards the members below */
    pthread_cond_t changed;
    uint64_t submitted, completed;
    bool closing, failed;
    struct tp_error failure;
};

static bool run_job(struct compressor *compressor, struct compressor_job *job,
                    struct tp_error *error)
{
    batch_put_deferred(&compressor->site_codec, &job->record, &job->addresses);
    return record_end(&job->record, 0, error) &&
           sink_put_definitions(compressor->sink, &job->definitions, error) &&
           sink_put_batch(compressor->sink, &job->record, job->position, error);
}

static void *run_thread(void *argument)
{
    struct compressor *compressor = argument;
    pthread_mutex_lock(&compressor->lock);
    while (!compressor->closing && !compressor->failed) {
        if (compressor->completed == compressor->submitted) {
            pthread_cond_wait(&compressor->changed, &compressor->lock);
            continue;
        }
        struct compressor_job *job = &compressor->jobs[compressor->completed % JOB_COUNT];
        pthread_mutex_unlock(&compressor->lock);
        const bool succeeded = run_job(compressor, job, &compressor->failure);
        pthread_mutex_lock(&compressor->lock);
        compressor->failed = !succeeded;
        compressor->completed++;
        pthread_cond_broadcast(&compressor->changed);
    }
    pthread_mutex_unlock(&compressor->lock);
    return NULL;
}

struct compressor *compressor_new(struct stream_sink *sink)
{
    struct compressor *compressor = alloc_zeroed(1, sizeof *compressor);
    compressor->sink = sink;
    pthread_mutex_init(&compressor->lock, NULL);
    pthread_cond_init(&compressor->changed, NULL);
    compressor->has_thread = sink_is_archive(sink) &&
                             pthread_create(&compressor->thread, NULL, run_thread, compressor) == 0;
    return compressor;
}

void compressor_free(struct compressor *compressor)
{
    pthread_mutex_lock(&compressor->lock);
    compressor->closing = true;
    pthread_cond_broadcast(&compressor->changed);
    pthread_mutex_unlock(&compressor->lock);
    if (compressor->has_thread)
        pthread_join(compressor->thread, NULL);
    for (struct compressor_job *job = compressor->jobs; job < compressor->jobs + JOB_COUNT; job++) {
        free(job->definitions.bytes);
        free(job->record.bytes);
        free(job->addresses.sites.sites);
        free(job->addresses.addresses);
    }
    site_codec_free(&compressor->site_codec);
    pthread_cond_destroy(&compressor->changed);
    pthread_mutex_destroy(&compressor->lock);
    free(compressor);
}

static bool wait_for_at_most(struct compressor *compressor, uint64_t pending,
                             struct tp_error *error)
{
    pthread_mutex_lock(&compressor->lock);
    while (!compressor->failed && compressor->submitted - compressor->completed > pending)
        pthread_cond_wait(&compressor->changed, &compressor->lock);
    const bool failed = compressor->failed;
    pthread_mutex_unlock(&compressor->lock);
    if (failed)
        *error = compressor->failure;
    return !failed;
}

/* Leaves the addresses to the thread, unless it is behind. */
static enum batch_form choose_form(struct compressor *compressor)
{
    if (!compressor->has_thread)
        return sink_is_archive(compressor->sink) ? BATCH_FOR_ARCHIVE : BATCH_FOR_PIPE;
    pthread_mutex_lock(&compressor->lock);
    const uint64_t pending = compressor->submitted - compressor->completed;
    pthread_mutex_unlock(&compressor->lock);
    return pending > MAX_PENDING_TO_DEFER ? BATCH_FOR_ARCHIVE : BATCH_DEFERRED;
}

struct compressor_job *compressor_next_job(struct compressor *compressor, struct tp_error *error)
{
    if (!wait_for_at_most(compressor, JOB_COUNT - 1, error))
        return NULL;
    struct compressor_job *job = &compressor->jobs[compressor->submitted % JOB_COUNT];
    job->form = choose_form(compressor);
    return job;
}

bool compressor_submit(struct compressor *compressor, struct tp_error *error)
{
    if (!compressor->has_thread) {
        compressor->failed = !run_job(compressor, &compressor->jobs[0], &compressor->failure);
        return compressor_drain(compressor, error);
    }
    pthread_mutex_lock(&compressor->lock);
    compressor->submitted++;
    pthread_cond_broadcast(&compressor->changed);
    pthread_mutex_unlock(&compressor->lock);
    return true;
}

bool compressor_drain(struct compressor *compressor, struct tp_error *error)
{
    return wait_for_at_most(compressor, 0, error);
}

#include "formats/courier.h"

#include <pthread.h>
#include <stdlib.h>

enum { PARCEL_COUNT = 5, MOST_UNDER_WAY_TO_DEFER = 2 };

struct courier {
    struct sink *sink;
    struct lanes lanes;
    struct parcel parcels[PARCEL_COUNT];
    bool has_thread;
    pthread_t thread;

    pthread_mutex_t lock; /* of the rest */
    pthread_cond_t changed;
    uint64_t sent, delivered;
    bool closing, failed;
    struct tp_error failure;
};

static bool deliver(struct courier *courier, struct parcel *parcel, struct tp_error *error)
{
    batch_put_deferred(&courier->lanes, &parcel->record, &parcel->addresses);
    return record_end(&parcel->record, 0, error) &&
           sink_put_definitions(courier->sink, &parcel->definitions, error) &&
           sink_put_batch(courier->sink, &parcel->record, parcel->position, error);
}

static void *run_thread(void *argument)
{
    struct courier *courier = argument;
    pthread_mutex_lock(&courier->lock);
    while (!courier->closing && !courier->failed) {
        if (courier->delivered == courier->sent) {
            pthread_cond_wait(&courier->changed, &courier->lock);
            continue;
        }
        struct parcel *parcel = &courier->parcels[courier->delivered % PARCEL_COUNT];
        pthread_mutex_unlock(&courier->lock);
        const bool delivered = deliver(courier, parcel, &courier->failure);
        pthread_mutex_lock(&courier->lock);
        courier->failed = !delivered;
        courier->delivered++;
        pthread_cond_broadcast(&courier->changed);
    }
    pthread_mutex_unlock(&courier->lock);
    return NULL;
}

struct courier *courier_new(struct sink *sink)
{
    struct courier *courier = alloc_zeroed(1, sizeof *courier);
    courier->sink = sink;
    pthread_mutex_init(&courier->lock, NULL);
    pthread_cond_init(&courier->changed, NULL);
    courier->has_thread =
        sink_is_archive(sink) && pthread_create(&courier->thread, NULL, run_thread, courier) == 0;
    return courier;
}

void courier_free(struct courier *courier)
{
    pthread_mutex_lock(&courier->lock);
    courier->closing = true;
    pthread_cond_broadcast(&courier->changed);
    pthread_mutex_unlock(&courier->lock);
    if (courier->has_thread)
        pthread_join(courier->thread, NULL);
    for (struct parcel *parcel = courier->parcels; parcel < courier->parcels + PARCEL_COUNT;
         parcel++) {
        free(parcel->definitions.bytes);
        free(parcel->record.bytes);
        free(parcel->addresses.sites.sites);
        free(parcel->addresses.addresses);
    }
    lanes_free(&courier->lanes);
    pthread_cond_destroy(&courier->changed);
    pthread_mutex_destroy(&courier->lock);
    free(courier);
}

static bool wait_for_at_most(struct courier *courier, uint64_t under_way, struct tp_error *error)
{
    pthread_mutex_lock(&courier->lock);
    while (!courier->failed && courier->sent - courier->delivered > under_way)
        pthread_cond_wait(&courier->changed, &courier->lock);
    const bool failed = courier->failed;
    pthread_mutex_unlock(&courier->lock);
    if (failed)
        *error = courier->failure;
    return !failed;
}

static enum batch_form choose_form(struct courier *courier)
{
    if (!courier->has_thread)
        return sink_is_archive(courier->sink) ? BATCH_FOR_ARCHIVE : BATCH_FOR_PIPE;
    pthread_mutex_lock(&courier->lock);
    const uint64_t under_way = courier->sent - courier->delivered;
    pthread_mutex_unlock(&courier->lock);
    return under_way > MOST_UNDER_WAY_TO_DEFER ? BATCH_FOR_ARCHIVE : BATCH_DEFERRED;
}

struct parcel *courier_next_parcel(struct courier *courier, struct tp_error *error)
{
    if (!wait_for_at_most(courier, PARCEL_COUNT - 1, error))
        return NULL;
    struct parcel *parcel = &courier->parcels[courier->sent % PARCEL_COUNT];
    parcel->form = choose_form(courier);
    return parcel;
}

bool courier_send(struct courier *courier, struct tp_error *error)
{
    if (!courier->has_thread) {
        courier->failed = !deliver(courier, &courier->parcels[0], &courier->failure);
        return courier_drain(courier, error);
    }
    pthread_mutex_lock(&courier->lock);
    courier->sent++;
    pthread_cond_broadcast(&courier->changed);
    pthread_mutex_unlock(&courier->lock);
    return true;
}

bool courier_drain(struct courier *courier, struct tp_error *error)
{
    return wait_for_at_most(courier, 0, error);
}

/* Requests to memory. It may answer at once, answer later, or refuse and ask for a retry. */
#include "lib/base/arithmetic.h"
#include "lib/model/core/detailed/stages.h"

enum request_kind { REQUEST_LOAD, REQUEST_STORE, REQUEST_FETCH };

/* A tag's fields, from its low end. The serial number exposes an answer to a squashed request. */
enum { TAG_CONTEXT_SHIFT = 2, TAG_SLOT_SHIFT = 10, TAG_SERIAL_SHIFT = 26 };

static uint64_t tag_of(const struct context *context, enum request_kind kind, uint64_t slot,
                       uint64_t serial)
{
    return kind | context->index << TAG_CONTEXT_SHIFT | (slot & UINT16_MAX) << TAG_SLOT_SHIFT |
           serial << TAG_SERIAL_SHIFT;
}

static struct memory_answer send_request(struct context *context, struct memory_request *request)
{
    struct pipeline *pipeline = context->pipeline;
    request->cycle = pipeline->now;
    request->client = &pipeline->client;
    request->core = context->setup.caches;
    request->thread = context->thread;
    request->space = context->space;
    struct memory_answer answer = pipeline->memory->request(pipeline->memory, request);
    pipeline->outstanding += answer.status == MEMORY_UNKNOWN;
    if (answer.status == MEMORY_RETRY) {
        context->counts.retries++;
        answer.cycle = max(answer.cycle, pipeline->now + 1);
    }
    return answer;
}

static void load_answered(struct flight *flight, struct memory_answer answer)
{
    struct pipeline *pipeline = flight->context->pipeline;
    if (answer.waited_for != 0 && flight->stall == STALL_L1)
        flight->stall = (uint8_t)stall_of_load(answer.waited_for);
    if (!flight->wrong_path)
        step_of(flight->context, flight->number)->outcome |= answer.outcome;
    flight->state = FLIGHT_EXECUTING;
    wheel_add(pipeline, flight, max(answer.cycle + flight->operation->latency, pipeline->now));
    wake_at(pipeline, flight->done);
}

bool request_load(struct flight *flight)
{
    struct context *context = flight->context;
    const struct tp_access *access = &flight->operation->access;
    struct memory_request request = {
        .address = flight->address,
        .pc = flight->pc,
        .tag = tag_of(context, REQUEST_LOAD, flight->number, flight->age),
        .size = access->size,
        .recorded = flight->wrong_path ? 0 : step_of(context, flight->number)->recorded,
        .kind = access->kind,
        .wrong_path = flight->wrong_path,
    };
    const struct memory_answer answer = send_request(context, &request);
    flight->state = FLIGHT_ASKED;
    struct steering *steering = context->pipeline->steering;
    if (steering && (answer.status == MEMORY_UNKNOWN || answer.waited_for != 0))
        steering->miss(steering, flight);
    context->counts.wrong_loads += flight->wrong_path && answer.status != MEMORY_RETRY;
    if (answer.status == MEMORY_KNOWN) {
        load_answered(flight, answer);
    } else if (answer.status == MEMORY_RETRY) {
        flight->state = FLIGHT_REFUSED;
        wheel_add(context->pipeline, flight, answer.cycle);
    }
    return answer.status != MEMORY_RETRY;
}

static void store_answered(struct context *context, struct store_queue_entry *store,
                           struct memory_answer answer)
{
    store->written = answer.cycle;
    note_access(context->setup.ledger, &store->step, answer.outcome);
    store->step.work->holds--;
}

bool request_store(struct context *context, uint64_t number)
{
    struct store_queue_entry *store = queued_store_of(context, number);
    struct memory_request request = {
        .address = store->step.address,
        .pc = store->step.operation->pc,
        .tag = tag_of(context, REQUEST_STORE, number, 0),
        .size = store->size,
        .recorded = store->step.recorded,
        .kind = TP_ACCESS_STORE,
    };
    const struct memory_answer answer = send_request(context, &request);
    if (answer.status == MEMORY_KNOWN)
        store_answered(context, store, answer);
    else if (answer.status == MEMORY_RETRY)
        context->store_retry = answer.cycle;
    return answer.status != MEMORY_RETRY;
}

static void fetch_answered(struct context *context, struct memory_answer answer)
{
    struct fetch_state *front = &context->front;
    front->earliest_fetch = answer.cycle;
    if (answer.waited_for != 0 && front->dispatch_stall != STALL_SYNC)
        front->dispatch_stall = STALL_FETCH;
    if (!front->wrong_from)
        step_of(context, context->fetched)->fetch_outcome |= answer.outcome;
}

void request_fetch(struct context *context, uint64_t pc)
{
    struct fetch_state *front = &context->front;
    struct memory_request request = {
        .address = pc,
        .pc = pc,
        .tag = tag_of(context, REQUEST_FETCH, 0, ++front->serial),
        .size = 1,
        .recorded = front->wrong_from ? 0 : step_of(context, context->fetched)->recorded_fetch,
        .kind = MEMORY_FETCH,
        .wrong_path = front->wrong_from != 0,
    };
    const struct memory_answer answer = send_request(context, &request);
    front->earliest_fetch = answer.status == MEMORY_RETRY ? answer.cycle : CYCLE_NEVER;
    if (answer.status == MEMORY_RETRY)
        return;
    front->requested = true;
    front->line = pc;
    if (answer.status == MEMORY_KNOWN)
        fetch_answered(context, answer);
}

void request_answered(struct memory_client *client, uint64_t tag, struct memory_answer answer)
{
    struct pipeline *pipeline = (struct pipeline *)client;
    struct context *context = &pipeline->contexts[(tag >> TAG_CONTEXT_SHIFT) % MOST_CONTEXTS];
    const uint64_t slot = tag >> TAG_SLOT_SHIFT & UINT16_MAX;
    struct flight *flight = flight_of(context, slot);
    pipeline->outstanding--;
    if (pipeline->answered)
        *pipeline->answered = true;
    if (tag == tag_of(context, REQUEST_LOAD, slot, flight->age) && flight->state == FLIGHT_ASKED) {
        load_answered(flight, answer);
        return;
    }
    if (tag == tag_of(context, REQUEST_STORE, slot, 0))
        store_answered(context, queued_store_of(context, slot), answer);
    else if (tag == tag_of(context, REQUEST_FETCH, 0, context->front.serial))
        fetch_answered(context, answer);
    wake_at(pipeline, answer.cycle);
}

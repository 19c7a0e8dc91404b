/* Requests to memory. It may answer at once, answer later, or refuse and ask for a retry. */
#include "lib/base/arithmetic.h"
#include "lib/model/core/detailed/stages.h"

enum request_kind { REQUEST_LOAD, REQUEST_STORE, REQUEST_FETCH, REQUEST_PREFETCH };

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

static void load_answered(struct uop *uop, struct memory_answer answer)
{
    struct pipeline *pipeline = uop->context->pipeline;
    if (answer.waited_for != 0 && uop->stall == STALL_L1)
        uop->stall = (uint8_t)stall_of_load(answer.waited_for);
    if (!uop->wrong_path)
        step_of(uop->context, uop->number)->outcome |= answer.outcome;
    uop->state = UOP_EXECUTING;
    wheel_add(pipeline, uop, max(answer.cycle + uop->operation->latency, pipeline->now));
    wake_at(pipeline, uop->done);
}

static inline struct memory_request request_of(const struct uop *uop, uint64_t tag)
{
    const struct context *context = uop->context;
    const struct tp_access *access = &uop->operation->access;
    return (struct memory_request){
        .address = uop->address,
        .pc = uop->pc,
        .tag = tag,
        .size = access->size,
        .recorded = uop->wrong_path ? 0 : step_of(context, uop->number)->recorded,
        .last_miss = uop->wrong_path ? 0 : step_of(context, uop->number)->last_miss,
        .kind = access->kind,
        .wrong_path = uop->wrong_path,
    };
}

void request_prefetch(const struct uop *uop)
{
    struct context *context = uop->context;
    struct memory_request request =
        request_of(uop, tag_of(context, REQUEST_PREFETCH, uop->prefetch, uop->age));
    request.waits = true;
    const struct memory_answer answer = send_request(context, &request);
    context->counts.wrong_loads += uop->wrong_path;
    if (!uop->wrong_path)
        step_of(context, uop->number)->outcome |= answer.outcome;
    if (answer.status == MEMORY_KNOWN)
        context->prefetches[uop->prefetch].accepted = answer.cycle;
}

static void note_refusal(struct uop *load, uint64_t retry)
{
    struct context *context = load->context;
    const uint64_t now = context->pipeline->now;
    load->refused = min(load->refused, now);
    const bool others_wait = context->load_retry > now;
    context->loads_refused = min(load->refused, others_wait ? context->loads_refused : now);
    context->load_retry = min(retry, others_wait ? context->load_retry : retry);
}

bool request_load(struct uop *uop)
{
    struct context *context = uop->context;
    struct memory_request request =
        request_of(uop, tag_of(context, REQUEST_LOAD, uop->number, uop->age));
    const struct memory_answer answer = send_request(context, &request);
    uop->state = UOP_ASKED;
    struct fetch_hooks *hooks = context->pipeline->hooks;
    if (hooks && (answer.status == MEMORY_UNKNOWN || answer.waited_for != 0))
        hooks->miss(hooks, uop);
    context->counts.wrong_loads += uop->wrong_path && answer.status != MEMORY_RETRY;
    if (answer.status == MEMORY_KNOWN) {
        load_answered(uop, answer);
    } else if (answer.status == MEMORY_RETRY) {
        uop->state = UOP_REFUSED;
        note_refusal(uop, answer.cycle);
        wheel_add(context->pipeline, uop, answer.cycle);
    }
    return answer.status != MEMORY_RETRY;
}

static void store_answered(struct context *context, struct store_queue_entry *store,
                           struct memory_answer answer)
{
    store->written = answer.cycle;
    note_access(context->setup.accounting, &store->step, answer.outcome);
    store->step.held->holds--;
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
        .last_miss = store->step.last_miss,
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
    struct context *context = &pipeline->contexts[(tag >> TAG_CONTEXT_SHIFT) % MAX_CONTEXTS];
    const uint64_t slot = tag >> TAG_SLOT_SHIFT & UINT16_MAX;
    struct uop *uop = uop_of(context, slot);
    pipeline->outstanding--;
    if (pipeline->answered)
        *pipeline->answered = true;
    if (tag == tag_of(context, REQUEST_LOAD, slot, uop->age) && uop->state == UOP_ASKED) {
        load_answered(uop, answer);
        return;
    }
    if (tag == tag_of(context, REQUEST_STORE, slot, 0))
        store_answered(context, queued_store_of(context, slot), answer);
    else if (tag == tag_of(context, REQUEST_FETCH, 0, context->front.serial))
        fetch_answered(context, answer);
    else if (tag % (1 << TAG_CONTEXT_SHIFT) == REQUEST_PREFETCH &&
             tag == tag_of(context, REQUEST_PREFETCH, slot, context->prefetches[slot].age))
        context->prefetches[slot].accepted = answer.cycle;
    wake_at(pipeline, answer.cycle);
}

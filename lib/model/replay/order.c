/*
 * Tracks the last writer of each word, and turns events and reads of other threads' stores into
 * waits.
 */
#include "lib/model/replay/order.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/base/sparse.h"
#include "lib/model/memory/pages.h"
#include "lib/model/replay/candidates.h"
#include "lib/model/replay/idle_loop.h"
#include "lib/model/replay/locks.h"

#include <stdlib.h>
#include <string.h>

enum {
    LONGEST_SPIN = 6, /* blocks in one round */
    /* What is remembered of a thread's last batch, so that a spin can be followed across turns. */
    HISTORY_BLOCKS = LONGEST_SPIN * (MAX_SETTLING_ROUNDS + 1),
    HISTORY_ADDRESSES = 2 * HISTORY_BLOCKS,
    REMEMBERED_WAITS = 16,
    REMEMBERED_POLLS = 16,
    LONGEST_POLL = 256, /* instructions between the reads of a loop that only waits */
    FEWEST_POLLS = 3,   /* reads of one value that show a thread to be waiting */
    MAX_HELD_LOCKS = 4,
    MUTEX_BYTES = 24, /* glibc's lock word, count, owner, users, kind and spins */
    THREAD_BITS = 20,
    WORD = 4, /* the last writer is tracked for units of this many bytes */
    WORDS_IN_PAGE = SPARSE_PAGE_BYTES / sizeof(uint64_t),
};
_Static_assert(TP_MAX_THREADS == 1 << THREAD_BITS, "a stamp holds a thread");

/* Offsets in glibc's barrier: threads that have come, those let through, and those gone. */
enum { BARRIER_IN = 0, BARRIER_ROUND = 4, BARRIER_OUT = 16 };
static const uint8_t barrier_words[] = {BARRIER_IN, BARRIER_ROUND, BARRIER_OUT};

/* System calls of Linux on SPARC. */
enum { WAIT4 = 7, PIPE = 42, SOCKETPAIR = 135, WAITPID = 212, WAITID = 279, PIPE2 = 321 };

/*
 * A stamp is a logical timestamp: a count of one thread's blocks in the high bits, and that
 * thread's number in the low THREAD_BITS. Zero means none. A word's stamp also has these flags.
 */
#define BY_ATOMIC (UINT64_C(1) << 63)  /* an atomic wrote the word */
#define SEEN (UINT64_C(1) << 62)       /* another thread has read this value */
#define SKIPPED (UINT64_C(1) << 61)    /* no other thread read the value before it */
#define HOLDS_LOCK (UINT64_C(1) << 60) /* the word is a barrier's, or in the table of locks */
#define OF_MUTEX (UINT64_C(1) << 59)   /* it is a mutex's bookkeeping */
#define STAMP_BITS (OF_MUTEX - 1)

/* A word that a thread keeps reading. Times count the thread's instructions. */
struct polled {
    uint64_t word, stamp, first, last, reads;
};

/* What is kept for a live thread once there are several. */
struct recent_past {
    uint32_t blocks[HISTORY_BLOCKS]; /* the last ones, if they changed no memory */
    uint64_t addresses[HISTORY_ADDRESSES];
    uint32_t block_count, address_count;
    struct polled polls[REMEMBERED_POLLS]; /* indexed by word */
    struct polled *sites;                  /* indexed by the instruction that reads */
    size_t site_capacity;
    uint64_t met_at;        /* when it last slept, spun, woke another or created one */
    uint64_t instructions;  /* not counting those dropped */
    uint64_t polling_until; /* counted as polling so far */
    uint64_t last_event;    /* the stamp of its last sleep, waking of another or creation */
    uint32_t locks[MAX_HELD_LOCKS], lock_count; /* those that the timer knows it to hold */
    uint32_t slept_on; /* one more than the number of the lock that it sleeps on, or zero */
    uint32_t claimed;  /* likewise, for one that it was woken to take */
    uint64_t counted, counted_to; /* the address and result of its last atomic, if that added one */
    uint64_t claimed_at;          /* in instructions */
    bool spun;                    /* it has spun since its last write */
};

struct order_thread {
    uint64_t blocks;                    /* in the steps emitted so far */
    uint64_t awaited[REMEMBERED_WAITS]; /* stamps already waited for, indexed by thread */
    uint64_t ends_before_sleep;         /* how many threads had ended when it last slept */
    uint64_t arrival, earlier_arrival;  /* stamps: its own at a barrier, and the one before it */
    struct recent_past *past;           /* or NULL */
    bool seen, dormant, ended;
};

struct order_block {
    struct block_sync sync;
    /* The last loop to end with this block: a hash of its blocks, and its idle_loop_rounds. */
    uint64_t loop;
    unsigned loop_rounds;
    bool examined, handles_mutex;
};

struct order {
    const struct tp_code *code;
    struct replay_sink *sink;
    bool replay, whole;
    struct order_thread *threads;
    struct order_block *known;
    size_t thread_capacity, known_capacity;
    uint64_t live, ends, last_end;
    struct map sites; /* numbers the candidates' instructions, by their addresses */
    struct lock_table locks;
    struct replay_trust trust;

    struct sparse_memory writers; /* for each word, the stamp of its last writer */
    uint64_t *recent_stamps, recent_page;

    /* The step being built from `batch`. There is room for a thread's history before each array. */
    const struct tp_batch *batch;
    struct recent_past *past; /* its thread's */
    uint64_t space_mask;
    uint32_t *blocks, *block_storage;
    uint64_t *addresses, *address_storage;
    struct tp_event *events;
    size_t block_capacity, address_capacity, event_capacity;
    uint32_t block_count, address_count, event_count;
    uint32_t read_only_blocks; /* how many of the last blocks changed no memory */
    uint32_t since_access;     /* blocks since one that accessed memory */
};

struct order *order_new(const struct tp_code *code, struct replay_sink *sink, enum order_mode mode)
{
    const struct order order = {
        .code = code, .sink = sink, .replay = mode != ORDER_PACED, .whole = mode == ORDER_WHOLE};
    return alloc_copy(&order, 1, sizeof order);
}

static void forget_past(struct order_thread *state)
{
    if (state->past)
        free(state->past->sites);
    free(state->past);
    state->past = NULL;
}

void order_free(struct order *order)
{
    for (size_t i = 0; i < order->known_capacity; i++)
        free(order->known[i].sync.candidates);
    for (size_t i = 0; i < order->thread_capacity; i++)
        forget_past(&order->threads[i]);
    locks_free(&order->locks);
    map_free(&order->sites);
    free(order->known);
    free(order->threads);
    free(order->block_storage);
    free(order->address_storage);
    free(order->events);
    sparse_free(&order->writers);
    free(order);
}

bool order_is_dormant(const struct order *order, uint32_t thread)
{
    return order->threads[thread].dormant;
}

struct replay_trust *order_trust(struct order *order)
{
    return &order->trust;
}

static struct order_thread *find_thread(struct order *order, uint32_t thread)
{
    RESERVE(order->threads, order->thread_capacity, (size_t)thread + 1);
    struct order_thread *state = &order->threads[thread];
    order->live += !state->seen;
    order->trust.has_threads |= order->live > 1;
    state->seen = true;
    return state;
}

/* The current thread's stamp, `more` blocks beyond the end of the step being built. */
static uint64_t stamp_now(const struct order *order, uint32_t more)
{
    const uint32_t thread = order->batch->thread;
    return (order->threads[thread].blocks + order->block_count + more) << THREAD_BITS | thread;
}

static struct replay_step wait_for(uint64_t stamp)
{
    return (struct replay_step){.thread = stamp % TP_MAX_THREADS, .blocks = stamp >> THREAD_BITS};
}

/*
 * Hands the step being built to the sink. Columns that are unknown here cannot be split, so only a
 * whole batch keeps them.
 */
static void emit(struct order *order, const uint32_t *blocks, const uint64_t *addresses,
                 uint64_t next_pc)
{
    const struct tp_batch *whole = order->batch;
    struct tp_batch part = *whole;
    part.blocks = blocks;
    part.addresses = addresses;
    part.events = order->events;
    part.block_count = order->block_count;
    part.address_count = order->address_count;
    part.event_count = order->event_count;
    part.next_pc = next_pc;
    part.miss_count = 0;
    if (!order->whole)
        part.values = (struct tp_column){0};
    if (part.block_count != whole->block_count)
        part.extra_column_count = 0;
    part.instructions = 0;
    tp_blocks_within(order->code, &part, 0, &part.instructions, UINT64_MAX);
    order->threads[whole->thread].blocks += part.block_count;
    order->block_count = order->address_count = order->event_count = order->read_only_blocks = 0;
    if (part.block_count + part.event_count + part.extra_column_count != 0)
        order->sink->add(order->sink, whole->thread,
                         (struct replay_step){.held = held_batch_new(&part)});
}

/* Puts a step other than blocks before the block at `position`. */
static void add_step(struct order *order, struct replay_step step, uint32_t position)
{
    const struct tp_batch *batch = order->batch;
    order->read_only_blocks = 0;
    if (order->whole)
        step.position = order->block_count;
    else if (order->block_count + order->event_count != 0)
        emit(order, order->blocks, order->addresses,
             position < batch->block_count
                 ? order->code->blocks[batch->blocks[position]]->entries[0].pc
                 : batch->next_pc);
    order->sink->add(order->sink, batch->thread, step);
}

/* Makes the block at `position` wait for `stamp`. Returns false if it already does. */
static bool add_wait(struct order *order, uint64_t stamp, uint32_t position, enum step_kind kind,
                     struct poll poll)
{
    const uint32_t thread = order->batch->thread;
    struct replay_step wait = wait_for(stamp);
    uint64_t *awaited = &order->threads[thread].awaited[wait.thread % REMEMBERED_WAITS];
    if (wait.blocks == 0 || wait.thread == thread ||
        (wait_for(*awaited).thread == wait.thread && *awaited >= stamp))
        return false;
    *awaited = stamp;
    wait.kind = kind;
    wait.poll = poll;
    add_step(order, wait, position);
    return true;
}

/* Makes `thread` wait until the current thread has reached this point. */
static void start_after_here(struct order *order, uint64_t thread)
{
    if (thread >= TP_MAX_THREADS || thread == order->batch->thread)
        return;
    struct order_thread *state = find_thread(order, (uint32_t)thread);
    state->dormant = state->ended;
    order->sink->add(order->sink, (uint32_t)thread, wait_for(stamp_now(order, 0)));
}

/* The lock that a sleep or waking is on, if the timer hands it over by itself. Otherwise NULL. */
static struct recorded_lock *lock_of(const struct order *order, const struct tp_event *event)
{
    struct recorded_lock *lock = locks_find(&order->locks, event->arguments[0] ^ order->space_mask);
    return lock && lock->reorders ? lock : NULL;
}

/*
 * A critical section that depends on the one before would get the lock early only to wait inside
 * it. If the last one depended, this one is expected to, and so keeps its recorded place.
 */
static void add_acquire(struct order *order, uint32_t number, struct poll poll, uint32_t position)
{
    const struct recorded_lock *lock = &order->locks.locks[number];
    poll.once = lock->is_mutex;
    if (add_wait(order, lock->depends ? lock->last_release : lock->floor, position, STEP_INCIDENTAL,
                 poll) &&
        poll.once)
        poll.size = 0;
    add_step(order, (struct replay_step){.kind = STEP_ACQUIRE, .lock = number, .poll = poll},
             position);
}

static void add_release(struct order *order, uint32_t number, uint32_t position)
{
    add_step(order, (struct replay_step){.kind = STEP_RELEASE, .lock = number}, position);
}

/* A thread that slept on a lock waits for it there, and not at the atomic that follows. */
static void claim_lock(struct order *order, uint32_t position)
{
    struct recent_past *past = order->past;
    add_acquire(order, past->slept_on - 1, (struct poll){0}, position);
    past->claimed = past->slept_on;
    past->claimed_at = past->instructions;
    past->slept_on = 0;
}

static void give_up_claim(struct order *order, uint32_t position)
{
    if (order->past->claimed != 0)
        add_release(order, order->past->claimed - 1, position);
    order->past->claimed = 0;
}

/* Returns false if the sleep is on a lock, and so need not last until its recorded waking. */
static bool take_sleep(struct order *order, const struct tp_event *event)
{
    if (!order->past)
        return true;
    const struct recorded_lock *lock = lock_of(order, event);
    give_up_claim(order, event->position);
    order->past->slept_on = lock ? (uint32_t)(lock - order->locks.locks) + 1 : 0;
    return !lock;
}

static void wait_for_last_end(struct order *order, uint32_t position)
{
    if (order->replay)
        add_wait(order, order->last_end, position, STEP_WAIT, (struct poll){0});
}

static void take_system_call(struct order *order, const struct tp_event *event)
{
    const uint64_t number = event->arguments[0];
    order->trust.has_channels |= number == PIPE || number == PIPE2 || number == SOCKETPAIR;
    /* A parent does not sleep for a child that has already ended. */
    if ((number == WAIT4 || number == WAITPID || number == WAITID) && order->ends != 0)
        wait_for_last_end(order, event->position);
}

/* Returns whether the event is a meeting with other threads. */
static bool follow_event(struct order *order, const struct tp_event *event)
{
    struct order_thread *state = &order->threads[order->batch->thread];
    switch (event->kind) {
    case TP_EVENT_RESUME:
        state->dormant = state->ended;
        if (order->past && order->past->slept_on != 0)
            claim_lock(order, event->position);
        if (event->arguments[0] != TP_NONE)
            return false;
        /* A wake-up caused by a thread's exit names no waker, so wait for the latest exit. */
        if (state->ends_before_sleep != order->ends)
            wait_for_last_end(order, event->position);
        else
            order->trust.timed_sleeps++;
        return false;
    case TP_EVENT_WAIT:
        state->dormant = take_sleep(order, event);
        state->ends_before_sleep = order->ends;
        order->trust.sleeps += state->dormant;
        return state->dormant;
    case TP_EVENT_THREAD_END:
        order->live -= !state->ended;
        order->ends += !state->ended;
        state->dormant = state->ended = true;
        order->last_end = stamp_now(order, 0);
        return false;
    case TP_EVENT_WAKE:
        if (lock_of(order, event) && event->arguments[1] < order->thread_capacity &&
            !order->threads[event->arguments[1]].dormant)
            return false;
        start_after_here(order, event->arguments[1]);
        return true;
    case TP_EVENT_THREAD_CREATE:
        start_after_here(order, event->arguments[0]);
        return true;
    case TP_EVENT_SYSCALL:
        take_system_call(order, event);
        return false;
    case TP_EVENT_SPACE:
        order->trust.has_processes |= event->arguments[0] != TP_NONE;
        return false;
    case TP_EVENT_MAP:
        order->trust.has_channels |= event->arguments[2] != 0;
        return false;
    default:
        return false;
    }
}

static void take_event(struct order *order, const struct tp_event *event)
{
    if (follow_event(order, event) && order->past) {
        order->past->last_event = stamp_now(order, 0);
        order->past->met_at = order->past->instructions;
    }
    if (event->kind != TP_EVENT_ATOMIC && event->kind != TP_EVENT_PAUSE &&
        event->kind != TP_EVENT_ANSWERED)
        order->read_only_blocks = 0;
    order->events[order->event_count] = *event;
    order->events[order->event_count++].position = order->block_count;
}

static void analyse_block(struct order *order, uint32_t id)
{
    const struct block_sync sync = order->known[id].sync = block_sync_of(order->code->blocks[id]);
    for (struct sync_candidate *at = sync.candidates; at != sync.candidates + sync.count; at++) {
        if (at->access.kind == TP_ACCESS_STORE)
            continue;
        if (map_get(&order->sites, at->pc) == MAP_ABSENT)
            map_put(&order->sites, at->pc, (uint32_t)order->sites.count);
        at->site = map_get(&order->sites, at->pc);
    }
}

static inline const struct block_sync *block_sync_at(struct order *order, uint32_t id)
{
    struct block_sync *sync = &order->known[id].sync;
    if (!sync->candidates)
        analyse_block(order, id);
    return sync;
}

/* Finds a word's stamp. Unless `adding`, returns NULL if no word of its page has been written. */
static inline uint64_t *stamp_of(struct order *order, uint64_t word, bool adding)
{
    const uint64_t page = word / WORDS_IN_PAGE;
    if (page != order->recent_page || !order->recent_stamps) {
        /* The top bit tells spaces apart, so it is folded down and not shifted out. */
        const uint64_t place = (page ^ (page >> 51 << 40)) * SPARSE_PAGE_BYTES;
        order->recent_page = page;
        order->recent_stamps = (uint64_t *)(adding ? sparse_add(&order->writers, place)
                                                   : sparse_find(&order->writers, place));
    }
    return order->recent_stamps ? &order->recent_stamps[word % WORDS_IN_PAGE] : NULL;
}

/* idle_loop_rounds, remembered. A spin's loads are acquires, whatever candidates.c made of them. */
static unsigned rounds_to_settle(struct order *order, const uint32_t *loop, size_t length)
{
    uint64_t hash = length;
    for (size_t i = 0; i < length; i++)
        hash = (hash ^ loop[i]) * UINT64_C(0x9e3779b97f4a7c15) + 1;
    struct order_block *last = &order->known[loop[length - 1]];
    if (last->loop == hash)
        return last->loop_rounds;
    last->loop = hash;
    last->loop_rounds = idle_loop_rounds(order->code, loop, length);
    for (size_t i = 0; i < length && last->loop_rounds != 0; i++) {
        const struct block_sync *sync = &order->known[loop[i]].sync;
        for (uint32_t at = 0; at < sync->count; at++)
            sync->candidates[at].likely = true;
    }
    return last->loop_rounds;
}

/* Whether the last `length` blocks, with `slots` addresses, ran `rounds` times just before too. */
static bool repeats(const struct order *order, size_t length, size_t slots, size_t rounds)
{
    const uint32_t *blocks = order->blocks + order->block_count - length * rounds;
    const uint64_t *addresses = order->addresses + order->address_count - slots * rounds;
    return (rounds + 1) * length <= order->read_only_blocks &&
           memcmp(blocks, blocks - length, length * rounds * sizeof *blocks) == 0 &&
           memcmp(addresses, addresses - slots, slots * rounds * sizeof *addresses) == 0;
}

/* Drops the last round of a loop if it changed neither memory nor any register. */
static void drop_spin(struct order *order)
{
    const uint32_t *end = order->blocks + order->block_count;
    const uint64_t *last_address = order->addresses + order->address_count - 1;
    const size_t longest = min(min(LONGEST_SPIN, order->block_count), order->read_only_blocks / 2);
    uint32_t slots = 0, instructions = 0;
    for (size_t length = 1; length <= longest; length++) {
        const struct tp_block *block = order->code->blocks[*(end - length)];
        slots += block->slot_count;
        instructions += block->instructions;
        if (end[-1] != *(end - 1 - length) || slots == 0 || slots > HISTORY_ADDRESSES ||
            *last_address != *(last_address - slots) || !repeats(order, length, slots, 1))
            continue;
        const unsigned rounds = rounds_to_settle(order, end - length, length);
        if (rounds == 0 || !repeats(order, length, slots, rounds))
            return;
        order->block_count -= (uint32_t)length;
        order->read_only_blocks -= (uint32_t)length;
        order->address_count -= slots;
        order->trust.spinning += instructions;
        order->past->instructions -= instructions;
        order->past->spun = true;
        order->past->met_at = order->past->instructions;
        while (order->event_count != 0 &&
               order->events[order->event_count - 1].position > order->block_count)
            order->event_count--;
        return;
    }
}

/*
 * Follows a thread's reads of a word. Returns whether this one ends a run of reads of an older
 * value, in which case the thread was waiting for it. A read before `since` is too old to count.
 */
static inline bool ends_polling(struct order *order, struct polled *polled, uint64_t word,
                                uint64_t stamp, uint64_t since)
{
    struct recent_past *past = order->past;
    const uint64_t now = past->instructions;
    const bool continues = polled->word == word && polled->last >= since;
    if (continues && polled->stamp == stamp) {
        polled->last = now;
        polled->reads++;
        return false;
    }
    const bool waited = continues && polled->reads >= FEWEST_POLLS && stamp != 0 &&
                        stamp % TP_MAX_THREADS != order->batch->thread;
    if (waited && !past->spun) {
        /* Dropping a round can take the count back. */
        order->trust.polling += now - min(now, max(polled->first, past->polling_until));
        past->polling_until = now;
    }
    *polled = (struct polled){word, stamp, now, now, 1};
    return waited;
}

/* Whether the read ends a short loop that waits for the word, whichever instructions read it. */
static bool ends_short_polling(struct order *order, uint64_t word, uint64_t stamp)
{
    struct recent_past *past = order->past;
    struct polled *polled = &past->polls[(word ^ word / REMEMBERED_POLLS) % REMEMBERED_POLLS];
    const bool waited = ends_polling(order, polled, word, stamp,
                                     past->instructions - min(past->instructions, LONGEST_POLL));
    if (waited)
        past->met_at = past->instructions;
    return waited;
}

/*
 * A loop may do any amount of work between its reads of a flag, so each instruction remembers what
 * it last read. A value that changes while the thread meets others, as at a barrier, was not
 * polled.
 */
static void follow_long_polling(struct order *order, uint32_t site, uint64_t word, uint64_t stamp)
{
    struct recent_past *past = order->past;
    RESERVE(past->sites, past->site_capacity, (size_t)site + 1);
    ends_polling(order, &past->sites[site], word, stamp, past->met_at);
}

static void take_read(struct order *order, uint64_t word, uint64_t *stamp, struct poll access,
                      uint32_t position)
{
    const uint64_t flags = stamp ? *stamp : 0, writer = flags & STAMP_BITS;
    const bool waited = ends_short_polling(order, word, writer) || order->past->spun;
    if (writer == 0 || writer % TP_MAX_THREADS == order->batch->thread)
        return;
    *stamp |= SEEN;
    for (uint32_t i = 0; i < order->past->lock_count; i++) {
        struct recorded_lock *lock = &order->locks.locks[order->past->locks[i]];
        lock->depends |= writer % TP_MAX_THREADS == lock->last_release % TP_MAX_THREADS &&
                         writer > lock->last_taken_at;
    }
    /* Atomics and critical sections could go in any order, and a counter's old value might do. */
    const bool incidental =
        flags & BY_ATOMIC ? !waited : flags & SKIPPED || order->past->lock_count != 0;
    /*
     * A thread that comes too early for a flag spins on it, even if it did not in the recording.
     * For anything else it still asks for the line, and so takes it from the thread that has it.
     */
    const bool spins = waited || (!(flags & BY_ATOMIC) && order->past->lock_count == 0);
    access.once = !spins;
    add_wait(order, writer, position, incidental ? STEP_INCIDENTAL : STEP_WAIT, access);
}

static void take_write(const struct order *order, uint64_t *stamp, bool atomic)
{
    const bool skips = (*stamp & STAMP_BITS) != 0 && !(*stamp & SEEN);
    *stamp = (*stamp & (HOLDS_LOCK | OF_MUTEX)) | (atomic ? BY_ATOMIC : 0) | (skips ? SKIPPED : 0) |
             stamp_now(order, 1);
}

static struct poll access_of(const struct order *order, const struct sync_candidate *at,
                             uint64_t address)
{
    return (struct poll){address ^ order->space_mask, at->access.size, .writes = at->atomic};
}

static void mark_mutex(struct order *order, struct recorded_lock *lock, uint32_t id)
{
    struct order_block *known = &order->known[id];
    if (!known->examined)
        known->handles_mutex = block_handles_mutex(order->code, order->code->blocks[id]);
    known->examined = true;
    lock->is_mutex = known->handles_mutex;
    for (uint64_t offset = WORD; lock->is_mutex && offset < MUTEX_BYTES; offset += WORD)
        *stamp_of(order, (lock->address + offset) / WORD, true) |= OF_MUTEX;
}

static void begin_critical_section(struct order *order, struct recorded_lock *lock,
                                   struct poll access, uint32_t position)
{
    struct recent_past *past = order->past;
    const uint32_t number = (uint32_t)(lock - order->locks.locks);
    if (!lock->is_mutex)
        mark_mutex(order, lock, order->batch->blocks[position]);
    lock->last_taken_at = lock->taken_at;
    lock->taken_at = stamp_now(order, 0);
    lock->timed = lock->reorders && past->lock_count < MAX_HELD_LOCKS;
    if (lock->timed && past->claimed == number + 1)
        past->claimed = 0;
    else if (lock->timed)
        add_acquire(order, number, access, position);
    lock->depends = false;
    if (lock->timed)
        past->locks[past->lock_count++] = number;
}

/* After a block, tells the timer of the locks that the thread no longer holds. */
static void end_critical_sections(struct order *order, uint32_t next_position)
{
    struct recent_past *past = order->past;
    if (past->instructions > past->claimed_at + LONGEST_POLL)
        give_up_claim(order, next_position);
    for (uint32_t i = past->lock_count; i-- > 0;) {
        const struct recorded_lock *lock = &order->locks.locks[past->locks[i]];
        if (lock->held && lock->owner == order->batch->thread)
            continue;
        add_release(order, past->locks[i], next_position);
        past->locks[i] = past->locks[--past->lock_count];
    }
}

static bool gives_values(const struct tp_event *atomic)
{
    return atomic && atomic->argument_count == TP_MAX_EVENT_ARGUMENTS;
}

/*
 * Follows an access to a word that may be a lock. `event` is the atomic's, if it is one. Returns
 * whether the access is exempt from the recorded order.
 */
static bool take_lock_access(struct order *order, const struct sync_candidate *at, uint64_t address,
                             const struct tp_event *event, uint32_t position)
{
    const bool has_values = at->atomic && gives_values(event);
    struct recorded_lock *lock = locks_find(&order->locks, address);
    if (!lock && has_values && event->arguments[2] == 0 && event->arguments[3] != 0) {
        lock = locks_add(&order->locks, address);
        *stamp_of(order, address / WORD, true) |= HOLDS_LOCK;
    }
    if (!lock || at->access.kind == TP_ACCESS_LOAD)
        return lock && lock->reorders;
    const uint32_t thread = order->batch->thread;
    const enum lock_action action =
        has_values ? lock_see_atomic(lock, thread, event->arguments[2], event->arguments[3])
                   : lock_see_store(lock, thread);
    if (action == LOCK_ACQUIRE)
        begin_critical_section(order, lock, access_of(order, at, address), position);
    if (action == LOCK_RELEASE)
        lock->last_release = stamp_now(order, 1);
    /* A section that sleeps, wakes or creates may be a gate, which no later one may overtake. */
    if (action == LOCK_RELEASE && (!lock->timed || order->past->last_event > lock->taken_at))
        lock->floor = stamp_now(order, 1);
    return lock->reorders && (action != LOCK_ACQUIRE || lock->timed);
}

/* Whether the word is bookkeeping of a mutex that reorders. If it no longer is, it is unmarked. */
static bool is_mutex_member(const struct order *order, uint64_t word, uint64_t *stamp)
{
    for (uint64_t offset = WORD; offset < MUTEX_BYTES; offset += WORD) {
        const struct recorded_lock *lock = locks_find(&order->locks, word * WORD - offset);
        if (lock && lock->is_mutex)
            return lock->reorders;
    }
    *stamp &= ~OF_MUTEX;
    return false;
}

/* Waits for the threads that have counted themselves in `word` since this was last done. */
static void wait_for_arrivals(struct order *order, uint64_t word, uint32_t position)
{
    const uint64_t *stamp = stamp_of(order, word, false);
    for (uint64_t arrival = stamp ? *stamp & STAMP_BITS : 0; arrival != 0;) {
        struct order_thread *state = &order->threads[arrival % TP_MAX_THREADS];
        if (state->arrival != arrival)
            break;
        add_wait(order, arrival, position, STEP_WAIT, (struct poll){0});
        state->arrival = 0;
        arrival = state->earlier_arrival;
    }
}

/*
 * Recognises glibc's barrier, which needs no symbols: a thread adds one to a word, and its next
 * atomic makes the following word catch up with that count.
 */
static void find_barrier(struct order *order, uint64_t address, uint64_t before, uint64_t after)
{
    struct recent_past *past = order->past;
    const uint64_t start = address - BARRIER_ROUND;
    if (past->counted == start && past->counted_to == after && after > before + 1) {
        struct recorded_lock *lock = locks_find(&order->locks, start);
        (lock ? lock : locks_add(&order->locks, start))->is_barrier = true;
        for (size_t i = 0; i < sizeof barrier_words / sizeof *barrier_words; i++)
            *stamp_of(order, (start + barrier_words[i]) / WORD, true) |= HOLDS_LOCK;
    }
    past->counted = after == before + 1 ? address : 0;
    past->counted_to = after;
}

/* Whether a load or atomic is of a barrier's word. A plain store initialises the word again. */
static bool is_barrier_access(struct order *order, const struct sync_candidate *at,
                              uint64_t address, const struct tp_event *event)
{
    if (at->access.size != WORD ||
        (at->atomic ? !gives_values(event) : at->access.kind != TP_ACCESS_LOAD))
        return false;
    if (at->atomic && event->arguments[1] != 0)
        find_barrier(order, address, event->arguments[2], event->arguments[3]);
    const uint64_t *stamp = stamp_of(order, address / WORD, false);
    if (!stamp || !(*stamp & HOLDS_LOCK))
        return false;
    for (size_t i = 0; i < sizeof barrier_words / sizeof *barrier_words; i++) {
        const struct recorded_lock *lock = locks_find(&order->locks, address - barrier_words[i]);
        if (lock && lock->is_barrier)
            return true;
    }
    return false;
}

/*
 * Threads count themselves into and out of a barrier with atomics whose results decide only who is
 * last, so these need no order. The last one in advances the round. Returns whether the access
 * changed memory.
 */
static bool take_barrier_access(struct order *order, const struct sync_candidate *at,
                                uint64_t address, const struct tp_event *event, uint32_t position)
{
    const bool stores = at->atomic && event->arguments[1] != 0;
    const bool counts = stores && event->arguments[3] == event->arguments[2] + 1;
    if (stores && !counts)
        wait_for_arrivals(order, (address - BARRIER_ROUND) / WORD, position);
    uint64_t *stamp = stamp_of(order, address / WORD, true);
    if (!(*stamp & BY_ATOMIC))
        add_wait(order, *stamp & STAMP_BITS, position, STEP_WAIT, (struct poll){0});
    if (counts) {
        struct order_thread *state = &order->threads[order->batch->thread];
        state->earlier_arrival = *stamp & STAMP_BITS;
        state->arrival = stamp_now(order, 1);
    }
    /* Only the counts are marked as atomics, so that reads of the round keep their order. */
    if (stores)
        take_write(order, stamp, counts);
    order->past->met_at = order->past->instructions;
    return stores;
}

/* Returns whether the access changed memory. */
static bool take_access(struct order *order, const struct sync_candidate *at, uint64_t address,
                        const struct tp_event *event, uint32_t position)
{
    if (!order->whole && is_barrier_access(order, at, address, event))
        return take_barrier_access(order, at, address, event, position);
    const bool loads = at->access.kind == TP_ACCESS_LOAD;
    const bool stores = !loads && !(at->atomic && event && event->arguments[1] == 0);
    bool exempt = false;
    for (uint32_t offset = 0; offset < at->access.size; offset += WORD) {
        const uint64_t word = (address + offset) / WORD;
        uint64_t *stamp = stamp_of(order, word, stores);
        const uint64_t flags = stamp ? *stamp : 0;
        if (offset == 0 && !order->whole && (at->atomic || flags & HOLDS_LOCK))
            exempt = take_lock_access(order, at, address, event, position);
        if ((loads || at->atomic) && !exempt &&
            !(flags & OF_MUTEX && is_mutex_member(order, word, stamp))) {
            /* The last word holds the low bits of a value. */
            if (offset + WORD >= at->access.size)
                follow_long_polling(order, at->site, word, flags & STAMP_BITS);
            take_read(order, word, stamp, access_of(order, at, address), position);
        }
        if (stamp && stores)
            take_write(order, stamp, at->atomic);
    }
    return stores;
}

/* `event` is that of the block's atomic, or NULL. */
static void take_block(struct order *order, uint32_t position, const uint64_t *slots,
                       const struct tp_event *event)
{
    const struct tp_batch *batch = order->batch;
    const uint32_t id = batch->blocks[position];
    const struct block_sync *sync = block_sync_at(order, id);
    const uint32_t tested_next =
        position + 1 < batch->block_count
            ? block_sync_at(order, batch->blocks[position + 1])->tested_inputs
            : UINT32_MAX;
    bool writes = sync->writes;
    for (const struct sync_candidate *at = sync->candidates; at != sync->candidates + sync->count;
         at++)
        if (at->likely || at->result_registers & tested_next || order->past->lock_count != 0)
            writes |= take_access(order, at, tp_address(&at->access, slots) ^ order->space_mask,
                                  event, position);
    const struct tp_block *block = order->code->blocks[id];
    for (uint8_t i = 0; i < block->slot_count; i++)
        order->addresses[order->address_count++] = slots[i];
    order->blocks[order->block_count++] = id;
    order->read_only_blocks = writes ? 0 : order->read_only_blocks + 1;
    order->since_access = sync->count != 0 ? 0 : order->since_access + 1;
    order->past->instructions += block->instructions;
    order->past->spun &= !writes;
}

/* The event of the atomic in the block at `position`, if it is the next event. Otherwise NULL. */
static const struct tp_event *atomic_at(const struct tp_event *event, const struct tp_event *end,
                                        uint32_t position)
{
    return event != end && event->position == position + 1 && event->kind == TP_EVENT_ATOMIC ? event
                                                                                             : NULL;
}

/* Makes room for the batch, and puts its thread's history before it. */
static void restore_history(struct order *order)
{
    const struct tp_batch *batch = order->batch;
    struct order_thread *state = &order->threads[batch->thread];
    if (!state->past)
        state->past = alloc_zeroed(1, sizeof *state->past);
    const struct recent_past *past = order->past = state->past;
    RESERVE(order->block_storage, order->block_capacity, HISTORY_BLOCKS + batch->block_count);
    RESERVE(order->address_storage, order->address_capacity,
            HISTORY_ADDRESSES + batch->address_count);
    order->blocks = order->block_storage + HISTORY_BLOCKS;
    order->addresses = order->address_storage + HISTORY_ADDRESSES;
    memcpy(order->blocks - past->block_count, past->blocks, past->block_count * sizeof(uint32_t));
    memcpy(order->addresses - past->address_count, past->addresses,
           past->address_count * sizeof(uint64_t));
    order->read_only_blocks = past->block_count;
    order->since_access = 0;
}

static void save_history(const struct order *order)
{
    struct recent_past *past = order->past;
    const uint32_t *end = order->blocks + order->block_count;
    uint32_t count = 0, slots = 0;
    for (; count < min(HISTORY_BLOCKS, order->read_only_blocks); count++) {
        const uint32_t more = order->code->blocks[*(end - count - 1)]->slot_count;
        if (slots + more > HISTORY_ADDRESSES)
            break;
        slots += more;
    }
    past->block_count = count;
    past->address_count = slots;
    memcpy(past->blocks, end - count, count * sizeof(uint32_t));
    memcpy(past->addresses, order->addresses + order->address_count - slots,
           slots * sizeof(uint64_t));
}

static void replay_batch(struct order *order)
{
    const struct tp_batch *batch = order->batch;
    const struct tp_event *event = batch->events, *end = event + batch->event_count;
    const uint64_t *slots = batch->addresses;
    const bool may_drop = !(order->whole && batch->values.bytes);
    restore_history(order);
    for (uint32_t position = 0;; position++) {
        for (; event != end && event->position == position; event++)
            take_event(order, event);
        if (order->past->lock_count + order->past->claimed != 0)
            end_critical_sections(order, position);
        if (order->since_access < LONGEST_SPIN && order->read_only_blocks >= 2 && order->live > 1 &&
            may_drop)
            drop_spin(order);
        if (position == batch->block_count)
            break;
        take_block(order, position, slots, atomic_at(event, end, position));
        slots += order->code->blocks[batch->blocks[position]]->slot_count;
    }
    save_history(order);
    emit(order, order->blocks, order->addresses, batch->next_pc);
    struct order_thread *state = &order->threads[batch->thread];
    if (state->ended)
        forget_past(state);
    order->past = NULL;
}

/*
 * With feedback, only a batch's first block was executed at its simulated time, and every access to
 * a flag is in such a block. Atomics need not wait for each other, because the coherence protocol
 * serialises them.
 */
static void order_first_block(struct order *order)
{
    const struct tp_batch *batch = order->batch;
    const struct block_sync *sync = block_sync_at(order, batch->blocks[0]);
    bool fails = false;
    for (uint32_t i = 0; i < batch->event_count && batch->events[i].position <= 1; i++)
        fails |= atomic_at(&batch->events[i], NULL, 0) && batch->events[i].arguments[1] == 0;
    for (const struct sync_candidate *at = sync->candidates; at != sync->candidates + sync->count;
         at++) {
        if (!at->likely && at->result_registers == 0)
            continue;
        const bool loads = at->access.kind == TP_ACCESS_LOAD;
        const bool stores = !loads && !(at->atomic && fails);
        const struct poll poll = {tp_address(&at->access, batch->addresses), at->access.size,
                                  .writes = at->atomic};
        for (uint32_t offset = 0; offset < at->access.size; offset += WORD) {
            uint64_t *stamp =
                stamp_of(order, ((poll.address ^ order->space_mask) + offset) / WORD, stores);
            if (stamp && (loads || (at->atomic && !(*stamp & BY_ATOMIC))))
                add_wait(order, *stamp & ~BY_ATOMIC, 0, STEP_WAIT, poll);
            if (stamp && stores)
                *stamp = stamp_now(order, 1) | (at->atomic ? BY_ATOMIC : 0);
        }
    }
}

/*
 * Until a second thread is created no stores need be tracked, since it will wait for its creation.
 */
static bool is_single_threaded(const struct order *order, const struct tp_batch *batch)
{
    for (uint32_t i = 0; i < batch->event_count; i++)
        if (batch->events[i].kind == TP_EVENT_THREAD_CREATE)
            return false;
    return order->live == 1 && order->ends == 0;
}

void order_batch(struct order *order, const struct tp_batch *batch)
{
    order->batch = batch;
    find_thread(order, batch->thread);
    RESERVE(order->events, order->event_capacity, batch->event_count);
    RESERVE(order->known, order->known_capacity, order->code->block_count);
    order->space_mask = pages_space_mask(batch->space);
    order->trust.instructions += batch->instructions;
    if (order->replay && !is_single_threaded(order, batch)) {
        replay_batch(order);
        return;
    }
    if (order->live > 1 && batch->block_count != 0)
        order_first_block(order);
    for (uint32_t i = 0; i < batch->event_count; i++) {
        order->block_count = batch->events[i].position;
        take_event(order, &batch->events[i]);
    }
    order->block_count = batch->block_count;
    order->address_count = batch->address_count;
    emit(order, batch->blocks, batch->addresses, batch->next_pc);
}

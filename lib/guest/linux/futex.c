/* Implements futexes. Waiters are woken in the order in which they went to sleep. */
#include "lib/guest/linux/clock.h"
#include "lib/guest/linux/process.h"
#include "lib/guest/linux/scheduler.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"

#include <errno.h>
#include <linux/futex.h>

enum futex_argument { ADDRESS, OPERATION, VALUE, TIMEOUT_OR_COUNT, ADDRESS_2, VALUE_3 };

/* A word of shared memory has one key in every space. */
static struct futex_key key_of(const struct guest_thread *thread, uint64_t address)
{
    struct region_info region;
    if (space_region_from(space_of(thread), address, &region) && region.start <= address &&
        region.shared_object)
        return (struct futex_key){region.shared_object << 1 | 1,
                                  region.object_offset + (address - region.start)};
    return (struct futex_key){(uint64_t)thread->process->memory->number << 1, address};
}

/* The first waiter on `key` among the blocked threads from `thread` on. */
static struct guest_thread *waiter_from(struct guest_thread *thread, struct futex_key key)
{
    while (thread && (thread->wait.kind != WAIT_FUTEX || thread->wait.key.offset != key.offset ||
                      thread->wait.key.object != key.object))
        thread = TAILQ_NEXT(thread, queued);
    return thread;
}

static struct guest_thread *first_waiter(const struct guest_thread *thread, struct futex_key key)
{
    return waiter_from(TAILQ_FIRST(&thread->process->kernel->scheduler.blocked), key);
}

static int64_t wake(const struct guest_thread *waker, uint64_t address, int64_t most, uint64_t set)
{
    const struct futex_key key = key_of(waker, address);
    int64_t woken = 0;
    for (struct guest_thread *thread = first_waiter(waker, key), *next; thread; thread = next) {
        next = TAILQ_NEXT(thread, queued);
        if (thread->wait.set & set) {
            scheduler_wake(thread, true);
            if (++woken >= most)
                break;
        }
        next = waiter_from(next, key);
    }
    return woken;
}

static int read_word(const struct guest_thread *thread, uint64_t address, uint64_t *value)
{
    *value = 0;
    return address % 4 ? -EINVAL : user_read_numbers(thread, address, 4, value, 1);
}

static int set_deadline(struct syscall_state *call, bool absolute, bool time_of_day)
{
    uint64_t time;
    if (call->repeated || !call->arguments[TIMEOUT_OR_COUNT])
        return 0;
    const int result = time_read(call, call->arguments[TIMEOUT_OR_COUNT], IN_NANOSECONDS, &time);
    if (result == 0)
        call->deadline = absolute
                             ? time_since_boot(time_of_day ? CLOCK_OF_DAY : CLOCK_SINCE_BOOT, time)
                             : time_after(call->kernel, time);
    return result;
}

static int64_t sleep_on_word(struct syscall_state *call, uint64_t set)
{
    const uint64_t address = call->arguments[ADDRESS];
    const struct wait_reason wait = {WAIT_FUTEX, NULL, address, key_of(call->thread, address), set};
    if (call_timed_out(call))
        return -ETIMEDOUT;
    return call_wait(call, &wait, call->deadline == NEVER ? RESULT_RESTART : -EINTR);
}

static int64_t wait_while_equal(struct syscall_state *call, uint64_t value, bool absolute,
                                uint32_t set)
{
    const int result =
        set_deadline(call, absolute, call->arguments[OPERATION] & FUTEX_CLOCK_REALTIME);
    if (result < 0 || set == 0)
        return result < 0 ? result : -EINVAL;
    return value == (uint32_t)call->arguments[VALUE] ? sleep_on_word(call, set) : -EAGAIN;
}

static int64_t requeue(const struct syscall_state *call)
{
    const int32_t to_wake = (int32_t)call->arguments[VALUE];
    const int32_t to_move = (int32_t)call->arguments[TIMEOUT_OR_COUNT];
    if (to_wake < 0 || to_move < 0)
        return -EINVAL;
    const uint64_t address = call->arguments[ADDRESS];
    const struct futex_key key = key_of(call->thread, address);
    const int64_t woken = to_wake ? wake(call->thread, address, to_wake, UINT64_MAX) : 0;
    int64_t moved = 0;
    for (struct guest_thread *thread = first_waiter(call->thread, key); thread && moved < to_move;
         thread = waiter_from(TAILQ_NEXT(thread, queued), key), moved++) {
        thread->wait.address = call->arguments[ADDRESS_2];
        thread->wait.key = key_of(call->thread, thread->wait.address);
    }
    return woken + moved;
}

static int32_t twelve_bits(uint64_t value)
{
    return (int32_t)((value & 0xfff) ^ 0x800) - 0x800;
}

static int64_t wake_and_operate(const struct syscall_state *call)
{
    const uint64_t code = call->arguments[VALUE_3], second = call->arguments[ADDRESS_2];
    const unsigned operation = code >> 28 & 7, comparison = code >> 24 & 15;
    uint64_t operand = (uint64_t)twelve_bits(code >> 12), old;
    if (code >> 28 & FUTEX_OP_OPARG_SHIFT)
        operand = UINT64_C(1) << operand % 32;
    if (operation > FUTEX_OP_XOR || comparison > FUTEX_OP_CMP_GE)
        return -ENOSYS;
    int result = read_word(call->thread, second, &old);
    const uint64_t values[] = {operand, old + operand, old | operand, old & ~operand,
                               old ^ operand};
    if (result < 0 || (result = user_put(call->thread, second, 4, values[operation])) < 0)
        return result;
    const int32_t a = (int32_t)old, b = twelve_bits(code);
    const bool holds[] = {a == b, a != b, (a < b), (a <= b), (a > b), (a >= b)};
    const int64_t woken =
        wake(call->thread, call->arguments[ADDRESS], (int32_t)call->arguments[VALUE], UINT64_MAX);
    const int32_t more = (int32_t)call->arguments[TIMEOUT_OR_COUNT];
    return woken + (holds[comparison] ? wake(call->thread, second, more, UINT64_MAX) : 0);
}

/* All threads have one priority, so a priority-inheriting lock is only a lock with an owner. */
static int64_t lock_owned(struct syscall_state *call, uint64_t value, bool may_wait,
                          bool time_of_day)
{
    const uint64_t address = call->arguments[ADDRESS], owner = value & FUTEX_TID_MASK;
    const uint64_t self = (uint64_t)call->thread->tid;
    if (owner == self)
        return -EDEADLK;
    if (owner == 0) {
        const bool contended = first_waiter(call->thread, key_of(call->thread, address));
        return user_put(call->thread, address, 4,
                        (value & FUTEX_OWNER_DIED) | self | (contended ? FUTEX_WAITERS : 0));
    }
    int result = may_wait ? set_deadline(call, true, time_of_day) : -EAGAIN;
    if (result == 0)
        result = user_put(call->thread, address, 4, value | FUTEX_WAITERS);
    if (result < 0)
        return result;
    const int64_t slept = sleep_on_word(call, UINT64_MAX);
    return slept == -EINTR || slept == RESULT_RESTART ? RESULT_RESTART_ALWAYS : slept;
}

static int64_t unlock_owned(const struct syscall_state *call, uint64_t value)
{
    const uint64_t address = call->arguments[ADDRESS];
    if ((value & FUTEX_TID_MASK) != (uint64_t)call->thread->tid)
        return -EPERM;
    const bool woke = wake(call->thread, address, 1, UINT64_MAX);
    return user_put(call->thread, address, 4, woke ? FUTEX_WAITERS : 0);
}

int64_t sys_futex(struct syscall_state *call)
{
    const uint64_t address = call->arguments[ADDRESS];
    const int operation = (int)call->arguments[OPERATION] & FUTEX_CMD_MASK;
    const uint32_t third = (uint32_t)call->arguments[VALUE_3];
    if (operation == FUTEX_WAKE || operation == FUTEX_WAKE_BITSET)
        return address % 4 ? -EINVAL
                           : wake(call->thread, address, (int32_t)call->arguments[VALUE],
                                  operation == FUTEX_WAKE ? UINT64_MAX : third);
    if (call->woken && (operation == FUTEX_WAIT || operation == FUTEX_WAIT_BITSET))
        return 0;
    uint64_t value;
    const int result = read_word(call->thread, address, &value);
    if (result < 0)
        return result;
    switch (operation) {
    case FUTEX_WAIT:
        return wait_while_equal(call, value, false, UINT32_MAX);
    case FUTEX_WAIT_BITSET:
        return wait_while_equal(call, value, true, third);
    case FUTEX_REQUEUE:
        return requeue(call);
    case FUTEX_CMP_REQUEUE:
        return value == third ? requeue(call) : -EAGAIN;
    case FUTEX_WAKE_OP:
        return wake_and_operate(call);
    case FUTEX_LOCK_PI:
    case FUTEX_TRYLOCK_PI:
        return lock_owned(call, value, operation == FUTEX_LOCK_PI, true);
    case FUTEX_LOCK_PI2:
        return lock_owned(call, value, true, call->arguments[OPERATION] & FUTEX_CLOCK_REALTIME);
    case FUTEX_UNLOCK_PI:
        return unlock_owned(call, value);
    default:
        return -ENOSYS;
    }
}

static void abandon_lock(const struct guest_thread *thread, uint64_t address)
{
    uint64_t value;
    if (read_word(thread, address, &value) == 0 &&
        (value & FUTEX_TID_MASK) == (uint64_t)thread->tid &&
        user_put(thread, address, 4, (value & FUTEX_WAITERS) | FUTEX_OWNER_DIED) == 0)
        wake(thread, address, 1, UINT64_MAX);
}

static void abandon_robust_locks(const struct guest_thread *thread)
{
    enum { FIRST, OFFSET, PENDING, MEMBER_COUNT };
    const uint64_t pointer_bits = ~UINT64_C(1); /* the lowest marks priority inheritance */
    const size_t word = word_size(thread);
    uint64_t head[MEMBER_COUNT];
    if (user_read_numbers(thread, thread->robust_list, word, head, MEMBER_COUNT) < 0)
        return;
    uint64_t entry = head[FIRST];
    for (int i = 0; i < ROBUST_LIST_LIMIT && (entry &= pointer_bits) != thread->robust_list; i++) {
        abandon_lock(thread, guest_pointer(thread, entry + head[OFFSET]));
        if (user_read_numbers(thread, entry, word, &entry, 1) < 0)
            break;
    }
    if (head[PENDING])
        abandon_lock(thread, guest_pointer(thread, (head[PENDING] & pointer_bits) + head[OFFSET]));
}

void futex_leave(struct guest_thread *thread)
{
    if (thread->robust_list)
        abandon_robust_locks(thread);
    if (thread->clear_tid && user_put(thread, thread->clear_tid, 4, 0) == 0)
        wake(thread, thread->clear_tid, 1, UINT64_MAX);
    thread->robust_list = thread->clear_tid = 0;
}

int64_t sys_set_robust_list(struct syscall_state *call)
{
    if (call->arguments[1] != 3U * call->word)
        return -EINVAL;
    call->thread->robust_list = call->arguments[0];
    return 0;
}

int64_t sys_set_tid_address(struct syscall_state *call)
{
    call->thread->clear_tid = call->arguments[0];
    return call->thread->tid;
}

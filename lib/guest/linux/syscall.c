/*
 * Decodes a system call's arguments, runs its handler, and returns the result or restarts the call.
 */
#include "lib/guest/linux/syscall.h"

#include "lib/guest/linux/events.h"
#include "lib/guest/linux/scheduler.h"
#include "lib/guest/linux/signals.h"

#include <fcntl.h>

enum { BOTH_CARRIES = 0x11, MAX_WARNINGS = 100 };

void syscall_return(struct guest_thread *thread, int64_t result)
{
    struct sparc_registers *registers = &thread->cpu.registers;
    registers->r[SPARC_O0] = (uint64_t)(result < 0 ? guest_errno((int)-result) : result);
    registers->ccr = (uint8_t)((registers->ccr & ~BOTH_CARRIES) | (result < 0 ? BOTH_CARRIES : 0));
    thread_advance(thread);
}

static void decode_arguments(struct syscall_state *call)
{
    const uint64_t *next = &call->thread->cpu.registers.r[SPARC_O0];
    const uint64_t mask = call->word == 4 ? UINT32_MAX : UINT64_MAX;
    for (size_t i = 0; call->row->format && call->row->format[i]; i++) {
        uint64_t *argument = &call->arguments[i];
        switch (call->row->format[i]) {
        case IMPLIED_CURRENT_DIRECTORY:
            *argument = (uint64_t)AT_FDCWD;
            break;
        case IMPLIED_NO_FOLLOW:
            *argument = AT_SYMLINK_NOFOLLOW;
            break;
        case IMPLIED_REMOVE_DIRECTORY:
            *argument = AT_REMOVEDIR;
            break;
        case ARGUMENT_INT:
        case ARGUMENT_DIRECTORY:
        case ARGUMENT_SIGNAL:
            *argument = (uint64_t)(int32_t)*next++;
            break;
        case ARGUMENT_LONG:
            *argument = (uint64_t)sign_extend_word(*next++, call->word);
            break;
        case ARGUMENT_OFFSET:
            *argument = *next++;
            if (call->word == 4)
                *argument = *argument << 32 | (*next++ & mask);
            break;
        default:
            *argument = *next++ & mask;
        }
    }
}

static int64_t refuse_unknown(const struct syscall_state *call)
{
    struct map *warned = &call->kernel->warned_calls;
    if (map_get(warned, call->number) == MAP_ABSENT && warned->count < MAX_WARNINGS) {
        map_put(warned, call->number, 0);
        warn_user("system call %s (%u) is not emulated; the guest gets ENOSYS",
                  call->row->name ? call->row->name : "unknown to Linux", call->number);
    }
    return -ENOSYS;
}

static void note_result(struct guest_thread *thread, int64_t result, bool returns)
{
    struct syscall_state *call = &thread->call;
    event_add(thread, TP_EVENT_SYSCALL, 2, call->number,
              (uint64_t)(result < 0 ? -guest_errno((int)-result) : result));
    if (call->description)
        strace_end(call, result, returns);
    call->row = NULL;
    call->deadline = NEVER;
}

void syscall_note_no_return(struct guest_thread *thread)
{
    note_result(thread, 0, false);
}

void syscall_continue(struct guest_thread *thread)
{
    struct syscall_state *call = &thread->call;
    int64_t result = call->row->handler ? call->row->handler(call) : refuse_unknown(call);
    call->repeated = true;
    if (result == RESULT_BLOCKED || thread->state == THREAD_ENDED)
        return;
    if (result == RESULT_REGISTERS_SET) {
        note_result(thread, 0, true);
        return;
    }
    bool restarts = result == RESULT_RESTART_ALWAYS;
    if (result == RESULT_RESTART) {
        const struct signal_action *action = signal_interrupting(thread);
        restarts = !action || action->flags & GUEST_SA_RESTART;
    }
    if (restarts || result == RESULT_RESTART)
        result = -EINTR;
    note_result(thread, result, true);
    if (result != -EINTR)
        signal_restore_mask(thread);
    /* A call is restarted by leaving the pc at its trap instruction. */
    if (!restarts)
        syscall_return(thread, result);
}

void syscall_begin(struct guest_thread *thread, bool is_32_bit)
{
    struct kernel *kernel = thread->process->kernel;
    const uint32_t number = (uint32_t)thread->cpu.registers.r[SPARC_G1];
    const struct syscall *row = syscall_find(number, is_32_bit);
    thread->call = (struct syscall_state){
        .kernel = kernel,
        .process = thread->process,
        .thread = thread,
        .row = row,
        .number = number,
        .word = is_32_bit ? 4 : 8,
        .wide = row->traits & SYSCALL_WIDE,
        .deadline = NEVER,
    };
    kernel->calls++;
    decode_arguments(&thread->call);
    if (kernel->options.strace)
        strace_begin(&thread->call);
    syscall_continue(thread);
}

int64_t call_wait(struct syscall_state *call, const struct wait_reason *wait,
                  int64_t if_interrupted)
{
    if (signal_interrupting(call->thread))
        return if_interrupted;
    scheduler_block(call->thread, wait);
    return RESULT_BLOCKED;
}

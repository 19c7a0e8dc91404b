/* Sending and delivering signals. All numbers are the guest's, and no signal reaches the host. */
#pragma once

#include "lib/guest/linux/kernel.h"

enum { HANDLER_DEFAULT = 0, HANDLER_IGNORE = 1, SIGINFO_SIZE = 128 };

enum guest_action_flag {
    GUEST_SA_ONSTACK = 0x1,
    GUEST_SA_RESTART = 0x2,
    GUEST_SA_RESETHAND = 0x4,
    GUEST_SA_NOCLDSTOP = 0x8,
    GUEST_SA_NODEFER = 0x20,
    GUEST_SA_NOCLDWAIT = 0x100,
    GUEST_SA_SIGINFO = 0x200,
};

static inline bool is_signal(uint64_t number)
{
    return number >= 1 && number <= GUEST_SIGNAL_COUNT;
}

static inline uint64_t signal_bit(int signal)
{
    return UINT64_C(1) << ((unsigned)(signal - 1) % GUEST_SIGNAL_COUNT);
}

/* These return false if the queue is full. */
bool signal_thread(struct guest_thread *thread, const struct signal_info *info);
bool signal_process(struct process *process, const struct signal_info *info);

/* For a fault of the running thread, which cannot be blocked or ignored. */
void signal_force(struct guest_thread *thread, const struct signal_info *info);

bool signal_is_ignored(const struct process *process, int signal);

/* Ignored, and neither blocked nor waited for. */
bool signal_is_dropped(const struct process *process, int signal);
void signal_discard(struct process *process, uint64_t set);

/* Removes the most urgent pending signal of `set`. */
bool signal_take(struct guest_thread *thread, uint64_t set, struct signal_info *info);

/* The action of the signal that should interrupt the thread's system call, or NULL. */
const struct signal_action *signal_interrupting(struct guest_thread *thread);

/* Before the thread goes back to its own code. It may end or stop the process. */
void signal_deliver(struct guest_thread *thread);

void signal_set_mask(struct guest_thread *thread, uint64_t mask);

/* Until the end of the call, or of the handler that interrupts it. 0 or a negated errno. */
int signal_replace_mask(struct guest_thread *thread, uint64_t address);
void signal_restore_mask(struct guest_thread *thread);

/* A sigset_t of a 32-bit guest has its low word first. */
static inline uint64_t signal_set_order(const struct guest_thread *thread, uint64_t set)
{
    return thread->cpu.is_32_bit ? set << 32 | set >> 32 : set;
}

void signal_pack_info(const struct guest_thread *thread, const struct signal_info *info,
                      uint8_t bytes[SIGINFO_SIZE]);

/* A stack_t is three words. Setting returns 0 or a negated errno. */
bool signal_stack_holds(const struct guest_thread *thread, uint64_t address);
void signal_stack_pack(const struct guest_thread *thread, uint8_t *bytes);
int signal_stack_set(struct guest_thread *thread, const uint8_t *bytes);

/* Builds the frame and points the thread at the handler. False if the frame does not fit. */
bool signal_frame_push(struct guest_thread *thread, const struct signal_info *info,
                       const struct signal_action *action, uint64_t old_mask);

/* The state of the emulated kernel, private to lib/guest/linux. */
#pragma once

#include "lib/base/error.h"
#include "lib/base/map.h"
#include "lib/base/random.h"
#include "lib/guest/emu/sync.h"
#include "lib/guest/emu/sync_races.h"
#include "lib/guest/linux/abi.h"
#include "lib/guest/linux/linux.h"

#include <sys/queue.h>

#define NEVER UINT64_MAX

enum { CALL_ARGUMENTS = 6, THREAD_NAME_SIZE = 16, MAX_TIMERS = 3 + 32 };

/* ---- Address spaces ---- */

/* A module is an ELF file loaded at one address. Its index in the kernel's list is its trace id. */
struct module {
    uint64_t identity; /* a hash of what tells one version of a host file from another */
    uint64_t from, to; /* the addresses of the trace_choice's symbols, or zero */
};

/* A process's address space with the kernel's bookkeeping, like Linux's mm_struct. */
struct process_memory {
    struct space *space;
    uint32_t number;
    unsigned users; /* processes */
    uint64_t heap_start, heap_end;
    uint64_t stack_start;
    uint64_t loader_start, loader_end;
    uint32_t *modules;
    size_t module_count, module_capacity;
    bool announced; /* the trace has named it */
    bool stale;     /* its mappings changed while nothing was traced */
};

/* ---- Signals and timers ---- */

struct signal_info {
    int signal, code;
    int32_t pid;      /* the sender or child; for a timer, its id */
    int32_t status;   /* of a child; for a timer, its overruns */
    uint64_t value;   /* a queued value, or the address of a fault */
    const char *what; /* the cause of a fault */
};

struct signal_queue {
    uint64_t set;
    struct signal_info *items;
    size_t count, capacity;
};

struct signal_action {
    uint64_t handler, flags, restorer, mask;
    uint64_t return_address;
};

struct signal_stack {
    uint64_t base, size; /* a size of zero is none */
};

struct timer {
    bool exists;
    bool counts_cpu_time;
    uint64_t origin; /* what its clock read at boot */
    uint64_t expiry; /* zero when disarmed */
    uint64_t interval;
    int32_t tid; /* the thread to signal, or zero for the process */
    struct signal_info info;
};

/* ---- Threads and processes ---- */

enum wait_kind {
    WAIT_FUTEX,
    WAIT_FILE,
    WAIT_POLL,
    WAIT_CHILD,
    WAIT_VFORK,
    WAIT_SLEEP,
    WAIT_SIGNAL,
    WAIT_STOPPED,
    WAIT_SPIN, /* under feedback, a spinning thread sleeps */
};

struct futex_key {
    uint64_t object, offset;
};

/* What a blocked thread is waiting for. */
struct wait_reason {
    enum wait_kind kind;
    const void *channel; /* the pipe or process waited for; never dereferenced */
    uint64_t address;    /* of a futex */
    struct futex_key key;
    uint64_t set; /* a futex's bit set, or the signals waited for */
};

/* A system call in progress. Its handler runs again each time that the thread is woken. */
struct syscall_state {
    struct kernel *kernel;
    struct process *process;
    struct guest_thread *thread;
    const struct syscall *row; /* NULL between calls */
    uint32_t number;
    uint64_t arguments[CALL_ARGUMENTS];
    uint8_t word;  /* the size of the guest's long and pointer */
    bool wide;     /* the call uses the 64-bit forms of its structures */
    bool repeated; /* the handler has run before */
    bool woken;    /* by the awaited event, not by a signal or timeout */
    uint64_t deadline;
    uint64_t progress;
    char *description; /* for --strace */
};

/* A thread's state under --feedback; see pacing.h. */
struct thread_pacing {
    bool paused;        /* until the timer lets it go on */
    bool running;       /* the timer has been told when it started or woke */
    bool at_sync_point; /* it passes the point when it next runs */
    bool spins;         /* it reached the point by a loop that changed nothing */
    bool looped;        /* it reached its last point by a loop that changed no register */
    bool has_trap;
    struct stop trap;       /* taken when it next runs */
    uint64_t used;          /* of its quantum */
    uint64_t age;           /* instructions since it started, or last started another */
    uint64_t charged_until; /* its CPU time is counted up to here */
    struct sync_state sync;
    struct poll_set polled; /* while it spins */
    struct recent_tests tests;
};

/* A thread's state without feedback; see scheduler.h. */
struct thread_turns {
    uint64_t time;                    /* logical */
    bool at_atomic;                   /* it stopped before one, and passes it when it next runs */
    bool wants_line;                  /* it has yet to ask for that atomic's cache line */
    bool polls;                       /* its last turn ended in a loop that seems to wait */
    uint32_t counter;                 /* the register that such a loop changes, as a set */
    struct sparc_registers registers; /* as they were when it was last looked at */
};

enum thread_state { THREAD_READY, THREAD_BLOCKED, THREAD_ENDED };

struct guest_thread {
    struct cpu cpu;
    struct process *process;
    uint32_t number;
    int32_t tid;
    char name[THREAD_NAME_SIZE];
    TAILQ_ENTRY(guest_thread) sibling;

    enum thread_state state;
    TAILQ_ENTRY(guest_thread) queued; /* in the kernel's list for its state */
    struct syscall_state call;
    struct wait_reason wait;
    uint32_t waker;
    uint64_t cpu_time;
    struct thread_pacing pacing;
    struct thread_turns turns;

    uint64_t signal_mask;
    uint64_t saved_mask; /* while a call such as sigsuspend has replaced it */
    bool has_saved_mask;
    struct signal_queue pending;
    struct signal_stack signal_stack;

    uint64_t clear_tid, robust_list;   /* guest addresses */
    bool announced, announced_waiting; /* what the trace has been told */
    uint32_t announced_space;
};

TAILQ_HEAD(thread_list, guest_thread);

struct descriptor {
    struct file *file; /* NULL if closed */
    bool close_on_exec;
};

struct resource_limit {
    uint64_t soft, hard;
};

struct process {
    struct kernel *kernel;
    TAILQ_ENTRY(process) link;
    int32_t pid, group, session;
    struct process *parent; /* NULL for the first, and for an orphan */
    struct thread_list threads;
    struct process_memory *memory;
    char *program;         /* its path as the guest sees it */
    char *missing_library; /* the name that its dynamic loader has just failed to open */
    char *command_line;
    size_t command_line_size;

    struct descriptor *descriptors;
    size_t descriptor_capacity;
    char *directory;
    unsigned umask;
    struct resource_limit limits[GUEST_RLIMIT_COUNT];

    struct signal_action actions[GUEST_SIGNAL_COUNT + 1];
    struct signal_queue pending;
    struct timer timers[MAX_TIMERS];
    uint64_t cpu_time, children_cpu_time;

    int exit_signal;
    int wait_status;
    bool status_pending; /* wait_status has not been collected */
    bool ended, reaped, stopped;
    bool holds_parent; /* after vfork */
};

TAILQ_HEAD(process_list, process);

/* ---- The whole run ---- */

struct scheduler {
    struct thread_list ready; /* the thread at the head runs */
    struct thread_list blocked;
    uint64_t slice, slice_used; /* of the running thread's turn; zero before it starts */
    bool probing;               /* the turn is in its last few instructions */
    uint64_t latest_time;       /* the highest logical time so far */
    uint64_t fine_since;        /* the logical time at which turns were last made short */
    struct atomic_table atomics;
    struct random random; /* not the guest's, so --seed does not change the schedule */
    uint32_t spinning;    /* how many of the blocked threads are spinning */
    uint64_t now;
    uint64_t next_alarm; /* no deadline or timer is due before it */
};

/* The state of --feedback for the whole run. Here a timer is a timing model; see pacing.h. */
struct pacing {
    struct timer_link *timer; /* NULL without feedback */
    uint64_t cycle;           /* the latest that the timer has named */
    bool answered;            /* the trace has acknowledged the last grant */
    uint32_t orphaned_pauses; /* pauses of threads that have since ended */
    uint32_t blocks_examined; /* by spin_loops_find */
    struct race_detector *races;
    struct batch_so_far before_run;
    bool failed;
    struct tp_error failure;
};

enum selection_phase { SELECT_BEFORE_SYMBOL, SELECT_ACTIVE, SELECT_OVER };

struct ended_thread {
    uint32_t number, space;
    int status, signal;
};

struct selection {
    enum selection_phase phase;
    bool tracing;
    bool at_start_symbol;
    uint64_t open_regions;
    uint64_t skipped, traced;
    uint64_t gap;                    /* instructions run since the last one traced */
    struct ended_thread *unreported; /* threads known to the trace that ended in the gap */
    size_t unreported_count, unreported_capacity;
};

struct inode {
    uint64_t access_time, modify_time; /* in nanoseconds since 1970 */
};

struct kernel {
    struct linux_options options;
    struct tp_code *code;
    struct tp_writer *writer;
    struct recorder *recorder;
    struct engine *engine;
    struct memory_budget budget;
    struct random random;
    char *sysroot; /* or NULL */
    bool is_32_bit;

    struct process_list processes;
    bool has_reaped; /* some of them are to be freed */
    struct thread_list dead_threads;
    struct guest_thread *current; /* NULL between time slices */
    uint32_t threads_made, spaces_made, processes_made;
    uint32_t thread_count, process_count;
    struct scheduler scheduler;
    struct pacing pacing;
    struct selection selection;

    struct module *modules;
    size_t module_capacity;
    struct map inode_numbers;
    struct inode *inodes;
    size_t inode_count, inode_capacity;

    struct map warned_calls;
    bool warned_of_exec;
    uint64_t instructions, calls, signals;
    uint64_t *traced_by_thread;
    size_t traced_capacity;
    struct guest_outcome outcome;
};

/* Nanoseconds since boot. */
static inline uint64_t kernel_now(const struct kernel *kernel)
{
    return kernel->scheduler.now;
}

/* Whether the timing model, rather than the count of instructions, is driving the clock. */
static inline bool is_paced(const struct kernel *kernel)
{
    return kernel->pacing.timer && kernel->selection.tracing;
}

static inline struct space *space_of(const struct guest_thread *thread)
{
    return thread->process->memory->space;
}

static inline uint8_t word_size(const struct guest_thread *thread)
{
    return thread->cpu.is_32_bit ? 4 : 8;
}

static inline uint64_t guest_pointer(const struct guest_thread *thread, uint64_t value)
{
    return thread->cpu.is_32_bit ? (uint32_t)value : value;
}

static inline uint64_t stack_bias(const struct guest_thread *thread)
{
    return thread->cpu.is_32_bit ? 0 : STACK_BIAS;
}

/* Where the current window's save area is. */
static inline uint64_t stack_address(const struct guest_thread *thread)
{
    return guest_pointer(thread, thread->cpu.registers.r[SPARC_SP] + stack_bias(thread));
}

static inline void thread_jump(struct guest_thread *thread, uint64_t pc)
{
    thread->cpu.pc = guest_pointer(thread, pc);
    thread->cpu.npc = guest_pointer(thread, pc + 4);
}

/* Moves past the trap instruction, which may be in a delay slot. */
static inline void thread_advance(struct guest_thread *thread)
{
    thread_jump(thread, thread->cpu.npc);
}

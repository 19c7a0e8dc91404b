/*
 * Emulates Linux for a SPARC program, with its threads and child processes. Threads run one at a
 * time on one host thread. Time, ids and randomness are all virtual, so that a run is repeatable.
 */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/options.h"
#include "lib/base/stats.h"
#include "lib/feedback/emulator.h"
#include "lib/guest/emu/cpu.h"

enum linux_limit {
    LINUX_MAX_CPUS = 1024,
    LINUX_MAX_THREADS = 4096,   /* alive at once */
    LINUX_MAX_PROCESSES = 1024, /* alive or not yet waited for */
    LINUX_MIN_STACK = 1 << 16,
    LINUX_MAX_STACK = 1 << 30,
};

/* Which instructions are traced. The conditions for starting are met in this order. */
struct trace_choice {
    const char *from; /* a symbol, or NULL */
    bool regions;     /* only between the guest's markers */
    uint64_t skip;
    uint64_t count; /* UINT64_MAX for all */
    const char *to;
    bool stop; /* end the guest once nothing more can be traced */
};

struct linux_options {
    const char *const *argv; /* the program and its arguments; ends with NULL */
    struct text_list environment;
    const char *sysroot; /* NULL to search for one */
    uint64_t memory_limit, stack_size;
    uint64_t quantum, cpus, seed;
    bool shortens_turns; /* where threads poll; see scheduler.h */
    int output_fd;       /* the host descriptor behind the guest's standard output */
    bool terminal;       /* show the guest its real terminal */
    bool strace;
    bool values; /* record TP_COLUMN_VALUES */
    enum engine_kind engine;
    struct trace_choice choice;
};

enum guest_end {
    GUEST_RUNNING,
    GUEST_EXITED,
    GUEST_KILLED,
    GUEST_DEADLOCKED,
    GUEST_STOPPED,
    GUEST_REFUSED, /* by its dynamic loader */
};

/* How the first process ended. */
struct guest_outcome {
    enum guest_end end;
    int exit_status;
    int signal, host_signal;
    struct tp_error failure;
};

struct kernel;

/* Loads the program, whose modules and blocks go into `code`. NULL on failure. */
struct kernel *linux_new(const struct linux_options *options, struct tp_code *code,
                         struct tp_error *error);
void linux_free(struct kernel *kernel);

bool linux_is_32_bit(const struct kernel *kernel);
const char *linux_build_id(const struct kernel *kernel);

/*
 * `writer` may be NULL. `timer` is NULL without --feedback, and otherwise has finished its
 * handshake.
 */
void linux_start(struct kernel *kernel, struct tp_writer *writer, struct timer_link *timer);

/* Runs a few million instructions at most. False once the run is over. */
bool linux_step(struct kernel *kernel);
uint64_t linux_instructions(const struct kernel *kernel);

/* Passes the last batch to the writer. Returns false if writing or feedback failed. */
bool linux_finish(struct kernel *kernel, struct tp_error *error);
const struct guest_outcome *linux_outcome(const struct kernel *kernel);
void linux_report(const struct kernel *kernel, struct stats *stats);

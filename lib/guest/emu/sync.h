/*
 * Synchronisation points, which --feedback uses to order threads by simulated time. A thread stops
 * before an atomic, a read of %tick or an access to a flag, which is a word that threads are known
 * to synchronise on. It passes the point when the timer grants it permission.
 *
 * This is an approximation: flags are learnt while the program runs, and accesses to any other word
 * are not ordered by time. See sync_races.h and tracepipe-feedback(5).
 *
 * Without feedback a thread stops only before atomics, which scheduler.h orders by logical time.
 */
#pragma once

#include "lib/guest/emu/block.h"
#include "lib/guest/emu/cpu.h"
#include "lib/guest/emu/sync_atomics.h"

enum {
    MAX_POLLED_WORDS = 4,
    POLLING_ROUNDS = 8, /* iterations that identify a polling loop */
};

struct polled_word {
    uint64_t address, value;
    uint8_t size;
};

struct poll_set {
    struct polled_word words[MAX_POLLED_WORDS];
    unsigned count;
};

/* One thread's synchronisation state. Initialise it to zeros. */
struct sync_state {
    bool alone;   /* no other thread is awake, so only a clock read stops it */
    bool granted; /* the point that it stopped at may be passed */

    /* Without feedback: the table, and how it names this thread. With feedback `atomics` is NULL.
     */
    struct atomic_table *atomics;
    uint32_t space, thread;
    bool atomic_failed; /* its last atomic left memory as it was */

    /* The point at which it last stopped. `word` has a size of zero for a clock read. */
    uint64_t pc;
    enum tp_access_kind kind;
    struct polled_word word; /* its value is as it was when the point was granted */

    /* For sync_is_spinning. */
    uint64_t passed_pc, passed_after; /* of the last point granted; instructions before it */
    enum tp_access_kind passed_kind;
    struct polled_word passed_word;
    struct sparc_registers passed_registers;
    struct window_stack passed_callers;

    struct poll_set recent; /* what its last loads of flags found */
    uint64_t repeats, unordered_loads;
};

/* Whether the instruction may run now. If not, it is noted as the point where the thread stops. */
bool sync_allows_access(struct sync_state *sync, struct space *space,
                        const struct decoded_insn *decoded, uint64_t address);
bool sync_allows_clock(struct sync_state *sync, const struct decoded_insn *decoded);

/* Lets a thread pass the point that it is stopped at, if that is its next instruction. */
void sync_grant(struct sync_state *sync, const struct cpu *cpu, struct space *space);

/* Whether the thread has run no more since its last point than a spin loop's iteration may. */
bool sync_is_near_point(const struct sync_state *sync, const struct cpu *cpu);

/* Whether a thread that has just stopped is back at its last point, with the same registers. */
bool sync_has_looped(const struct sync_state *sync, const struct cpu *cpu);

/*
 * For a thread that has looped: whether the iteration changed no memory either. If so, the thread
 * would repeat that loop until one of the words returned in `polled` changes.
 */
bool sync_is_spinning(const struct sync_state *sync, const struct cpu *cpu, struct space *space,
                      const struct recorder *recorder, struct poll_set *polled);

/* The first word that has changed, or NULL. */
const struct polled_word *poll_set_changed(const struct poll_set *polled, struct space *space);

/*
 * If the latest blocks form a loop that keeps reading the same words, marks its loads as users of
 * flags.
 */
void sync_find_polling(struct space *space, const struct recorder *recorder);

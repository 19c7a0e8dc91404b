/*
 * Synchronisation points, for feedback: a processor stops before an atomic, a read of %tick, or an
 * access to a word that is known to be a lock or flag. See tracepipe-feedback(5).
 */
#pragma once

#include "lib/guest/emu/block.h"
#include "lib/guest/emu/recorder.h"
#include "lib/guest/emu/space.h"
#include "lib/isa/sparc/registers.h"

enum { MAX_POLLED_WORDS = 4 };

struct polled_word {
    uint64_t address, value;
    uint8_t size;
};

struct poll_set {
    struct polled_word words[MAX_POLLED_WORDS];
    unsigned count;
};

/* One thread's. Start it from all zeros. */
struct sync_state {
    bool alone;   /* only %tick stops it */
    bool granted; /* the point that it stopped at may be passed */

    /* The point that it last stopped at. `word` has no size if that reads the clock. */
    uint64_t pc;
    enum tp_access_kind kind;
    struct polled_word word; /* its value is as it was when the point was granted */

    /* For sync_is_spinning. */
    uint64_t passed_pc, passed_after; /* of the last point granted; instructions before it */
    enum tp_access_kind passed_kind;
    struct polled_word passed_word;
    struct sparc_registers passed_registers;

    struct poll_set recent; /* what its last loads of flags found */
    uint64_t repeats, unordered_loads;
};

/* Whether `decoded` may run now. If not, it is noted as the point at which the thread stops. */
bool sync_allows_access(struct sync_state *sync, struct space *space,
                        const struct decoded_insn *decoded, uint64_t address);
bool sync_allows_clock(struct sync_state *sync, const struct decoded_insn *decoded);

struct cpu;

/* Lets a thread pass the point that it is stopped at, if that is its next instruction. */
void sync_grant(struct sync_state *sync, const struct cpu *cpu, struct space *space);

/*
 * For a thread that has just stopped: whether it has gone once round a loop that changed nothing.
 * If so it would do that for ever, until one of the words in `polled` changes.
 */
bool sync_is_spinning(const struct sync_state *sync, const struct cpu *cpu, struct space *space,
                      const struct recorder *recorder, struct poll_set *polled);

/* The first word that has changed, or NULL. */
const struct polled_word *poll_set_changed(const struct poll_set *polled, struct space *space);

/* If the latest blocks are a loop that only reads the same words, its loads become points. */
void sync_find_polling(struct space *space, const struct recorder *recorder);

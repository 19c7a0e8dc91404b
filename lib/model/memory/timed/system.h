/*
 * What a core sees of any memory system, after section 2.4 of the MASE paper. Times leave out the
 * latency of a first-level hit, which is the core's: a hit is answered with the request's cycle.
 */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/stats.h"

#define CYCLE_NEVER UINT64_MAX

/* Beside the values of enum tp_access_kind. */
enum { MEMORY_FETCH = TP_ACCESS_KIND_COUNT };

static inline bool access_is_prefetch(unsigned kind)
{
    return kind == TP_ACCESS_PREFETCH || kind == TP_ACCESS_PREFETCH_FOR_STORE;
}

enum memory_status {
    MEMORY_KNOWN,   /* `cycle` is when the access is done */
    MEMORY_UNKNOWN, /* accepted; the client's `complete` will bring a known answer */
    MEMORY_RETRY,   /* refused, with no effect; asking again before `cycle` is useless */
};

struct memory_answer {
    uint64_t cycle;
    enum memory_status status;
    uint16_t outcome; /* enum tp_outcome: what it missed. Only numa adds to an unknown answer's. */
    uint16_t waited_for; /* that, and what was missed by a miss that it merged with */
};

/*
 * Embed it in the core. `complete` runs inside `advance`, no later than the answer's cycle, and
 * must make no request.
 */
struct memory_client {
    void (*complete)(struct memory_client *client, uint64_t tag, struct memory_answer answer);
};

struct memory_request {
    uint64_t address; /* virtual */
    uint64_t pc;
    uint64_t cycle;
    uint64_t tag; /* the client's own; it must itself ignore the answer to a squashed request */
    struct memory_client *client;
    uint32_t core; /* which first-level caches */
    uint32_t thread, space;
    uint16_t size;
    uint16_t recorded;  /* the outcome that an upstream cache gave it: see held_batch_recorded */
    uint16_t last_miss; /* from recorded_memory_expect; zero means the latest */
    uint8_t kind; /* enum tp_access_kind, or MEMORY_FETCH. A prefetch is done once accepted. */
    bool wrong_path;
    /*
     * Never answer MEMORY_RETRY, but queue it. A timestamped core sets this, and its requests come
     * out of order, with cycles far ahead of the last `advance` (a fetch's may be a little behind).
     * A memory that needs them in order makes each an event at its cycle, and answers unknown.
     */
    bool waits;
};

/* Each kind of memory begins with this. */
struct memory_system {
    struct memory_answer (*request)(struct memory_system *memory,
                                    const struct memory_request *request);
    /* Runs the events up to and including `cycle`. Call it only if `next_event` is no later. */
    void (*advance)(struct memory_system *memory, uint64_t cycle);
    /* Ends the warm-up at `cycle`. */
    void (*reset_counts)(struct memory_system *memory, uint64_t cycle);
    /* `cycles` have been counted. Call it once no event is left. */
    void (*report)(struct memory_system *memory, uint64_t instructions, uint64_t cycles,
                   struct stats *stats);
    void (*destroy)(struct memory_system *memory);
    /* Fills a drained core's caches from a sample's primer, in no time. NULL if it has none. */
    bool (*prime)(struct memory_system *memory, uint32_t core, const struct tp_column *primer,
                  struct tp_error *error);

    /* NULL, or where a core may take hits itself: for each, its fetches' and then its data's. */
    struct core_port *core_ports;
    const struct pages_spec *pages; /* with core ports: for pages_space_offset */

    uint64_t next_event; /* or CYCLE_NEVER; nothing changes before it, so idle cycles are skipped */
    uint32_t
        fetch_line;     /* bytes, a power of two; zero if fetches always hit and need not be made */
    bool uses_recorded; /* it reads `recorded`, and its outcomes are in the stream already */
};

/*
 * What the caches and the directories share: a MESI protocol with a full map of sharers.
 *
 * A home serves one line's requests in order, and queues them while it waits for an owner or for
 * acknowledgements. An owner sends its line straight to the requester, and tells the home. A shared
 * line is dropped in silence; an owned one is put back. The races:
 *
 *   - A forward overtakes the grant that makes its target the owner. It names that grant, and waits
 *     in the MSHR for it.
 *   - A forward crosses the owner's put. The cache ignores it, and the home takes the put as its
 *     answer.
 *   - A new owner's put overtakes the old owner's word that the line has moved. The home keeps it.
 *   - An invalidation overtakes a shared line. The line serves the loads that wait, and is dropped.
 *   - An invalidation crosses an upgrade. The home sees that the copy is gone, and sends the line.
 *
 * Lines hold no data. A version, which rises when an owner first writes, stands for it.
 */
#pragma once

#include "lib/model/memory/pages.h"
#include "lib/model/memory/timed/reservation_table.h"
#include "lib/model/numa/coherence.h"
#include "lib/model/numa/interconnect.h"

enum mesi_state { LINE_INVALID, LINE_SHARED, LINE_EXCLUSIVE, LINE_MODIFIED };

enum coherence_message_kind {
    /* To a home. */
    MESSAGE_READ,
    MESSAGE_WRITE,
    MESSAGE_UPGRADE, /* a write, from a node that has a shared copy */
    MESSAGE_PUT,
    MESSAGE_YIELDED, /* an owner has answered a forward */
    MESSAGE_INVALIDATED,
    /* To a cache. */
    MESSAGE_GRANT,
    MESSAGE_FORWARD,
    MESSAGE_INVALIDATE,
};

struct coherence_message {
    struct packet packet;
    struct coherence *coherence;
    struct directory_entry *entry; /* the line's, to spare the simulator a search */
    uint64_t line;
    enum coherence_message_kind kind;
    enum mesi_state state; /* that a grant gives, or that a forward's requester is to have */
    uint32_t grant;        /* the number of a request; in a forward, that of the owner's */
    uint32_t version;
    uint16_t requester; /* of a forward */
    bool from_cache;    /* of a grant */
};

/* A node lost a line to a write, and has not had it since. */
struct loss {
    uint64_t written; /* the 64ths of the line that others have written since */
    uint32_t node;
};

struct losses {
    uint32_t count, capacity;
    struct loss each[];
};

/* A line at its home. */
struct directory_entry {
    struct coherence_message
        *serving; /* the request that waits for an owner or for acknowledgements */
    struct event_fifo queued;
    struct losses *losses; /* or NULL */
    uint32_t grant;        /* the owner's */
    uint32_t version;      /* in memory */
    uint32_t latest;       /* anywhere; only tests read it */
    uint16_t home, owner, awaited;
    bool owned;
    bool put_early;  /* by the requester that is being served */
    uint64_t sets[]; /* two sets of nodes: the sharers, and all that have ever had the line */
};

struct l1_line {
    uint32_t below; /* its slot in the second level, or NO_SLOT while it is on its way */
    bool dirty;
};

/* The first level is included in the second, whose state holds for both. */
struct l2_line {
    struct directory_entry *entry;
    uint64_t written; /* 64ths, since the losses were last told */
    uint32_t grant, version;
    enum mesi_state state;
};

enum node_count {
    COUNT_ACCESSES,
    COUNT_L1_MISSES,
    COUNT_MERGED,
    COUNT_L2_MISSES,
    COUNT_UPGRADES,
    COUNT_LOCAL,
    COUNT_REMOTE,
    COUNT_CACHE_TO_CACHE,
    COUNT_COLD,
    COUNT_CAPACITY,
    COUNT_TRUE_SHARING,
    COUNT_FALSE_SHARING,
    COUNT_MISS_CYCLES,
    COUNT_WRITE_BACKS,
    COUNT_MSHR_WAITS,
    /* As a home. */
    COUNT_REQUESTS,
    COUNT_QUEUED,
    COUNT_FORWARDS,
    COUNT_INVALIDATIONS,
    COUNT_BANK_CYCLES,
    COUNT_BANK_WAIT,
    COUNT_RACES,
    NODE_COUNT_COUNT
};

/* A first-level miss, from its request until it has no waiters. */
struct miss {
    struct wheel_event item;
    struct miss *next_open;
    struct memory_node *node;
    struct event_fifo waiters;
    uint64_t line;
    uint64_t start;       /* the earliest of its waiters' cycles */
    uint64_t first_write; /* its ticket, or CYCLE_NEVER if no waiter writes */
    uint64_t first_store; /* the node's `stores` when that waiter came */
    uint16_t outcome;     /* for the first waiter that is answered */
    bool started;
};

/* A second-level MSHR. */
struct transaction {
    uint64_t line, start;
    const struct directory_entry *entry; /* only for l2_precedes_reads */
    struct event_fifo misses;
    struct coherence_message *forward; /* that overtook the grant */
    uint32_t grant, version;
    bool invalidated;
};

struct memory_node {
    struct tags l1, l2;
    struct l1_line *l1_lines;
    struct l2_line *l2_lines;
    struct reservation_table ports; /* of the first level */
    uint64_t clock;                 /* of the tags */
    uint64_t l2_free;               /* in uses of a port since cycle zero */

    uint64_t stores; /* that its core has requested */
    struct miss *open;
    uint32_t l1_mshrs_used, transaction_count;
    struct transaction *transactions;
    struct event_fifo want_l1_mshr, want_l2_mshr;
    uint64_t *write_buffers; /* when each is free */
    uint32_t next_write_buffer, grants;

    uint64_t *banks; /* when each is free */
    struct coherence *coherence;
    uint16_t index;
    uint64_t counts[NODE_COUNT_COUNT];
};

struct coherence {
    struct memory_system system;
    struct numa_spec spec;
    uint8_t l1_bits, l2_bits, part_bits, page_line_bits;
    uint32_t set_words;
    size_t entry_size;
    uint64_t tickets;
    struct memory_node *nodes;
    struct interconnect *interconnect;
    struct pages *pages;
    struct answer_listener *listener;

    struct map page_index;
    uint8_t **directory; /* for each page that has been touched, its entries */
    size_t page_count, page_capacity;

    struct free_list messages, misses, waiters;
    struct event_wheel events;
};

/* l1.c */
struct memory_answer l1_request(struct memory_system *system, const struct memory_request *request);

/* Answers the waiters that the line in `slot` allows. Returns whether that was all of them. */
bool l1_fill(struct miss *miss, uint32_t slot, uint64_t cycle);
void l1_close(struct miss *miss);

/* The 64ths of its second-level line that the waiters use. */
uint64_t l1_parts_wanted(const struct miss *miss);
void l1_recall(struct memory_node *node, uint64_t l2_line);

/* l2.c */
void l2_ask(struct miss *miss);

/* Returns the cycle in which a port is free. */
uint64_t l2_book_port(struct memory_node *node);
wheel_action l2_receive;

/* For a miss that writes: whether the write is ordered before any read that `reader` now makes. */
bool l2_precedes_reads(const struct miss *miss, const struct memory_node *reader);

static inline void l2_write(struct l2_line *line, uint64_t parts)
{
    if (line->state != LINE_MODIFIED) {
        line->state = LINE_MODIFIED;
        line->version++;
        line->entry->latest++;
    }
    line->written |= parts;
}

/* directory.c. A page gets its home when one of its lines is first asked for. */
struct directory_entry *directory_entry(struct coherence *coherence, uint64_t line,
                                        uint16_t toucher);
wheel_action directory_receive;
void directory_free(struct coherence *coherence);

/* sharing.c, which is the simulator's knowledge and takes no time. */
void sharing_publish(struct l2_line *line);
void sharing_lose(struct memory_node *node, struct directory_entry *entry);
enum node_count sharing_classify(struct memory_node *node, struct directory_entry *entry,
                                 uint64_t parts);

/* coherence.c. A message keeps its line and entry, and so is used again for the answer. */
struct coherence_message *message_new(struct coherence *coherence, uint64_t line,
                                      struct directory_entry *entry);
uint64_t message_send(struct coherence_message *message, enum coherence_message_kind kind,
                      uint16_t from, uint16_t to, bool has_line);
void message_free(struct coherence_message *message);

static inline bool set_has(const uint64_t *set, uint32_t node)
{
    return set[node / 64] >> node % 64 & 1;
}

static inline void set_add(uint64_t *set, uint32_t node)
{
    set[node / 64] |= UINT64_C(1) << node % 64;
}

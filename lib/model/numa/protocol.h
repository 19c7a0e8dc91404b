/*
 * What the nodes and the directories share: a MESI protocol with a full map of sharers.
 *
 * The caches are those of memory/timed, whose contents change as soon as a core asks. The protocol
 * decides when a line arrives and when a store may finish, and takes lines away. It works in units
 * of the longest sub-block of any data cache, and such a unit is called a line here.
 *
 * A home serves one line's requests in order, and queues them while it waits for an owner or for
 * acknowledgements. An owner sends its line straight to the requester, and tells the home. The
 * approximation is that a home knows at no cost when an owner has evicted a line: only dirty data
 * travels. The races:
 *
 *   - A forward overtakes the grant that makes its target the owner. It waits for that grant.
 *   - A forward crosses the owner's eviction. The owner answers all the same.
 *   - An invalidation overtakes a shared line. The line serves the loads that wait, and is dropped.
 *   - An invalidation crosses an upgrade. The home sees that the copy is gone, and sends the line.
 */
#pragma once

#include "lib/base/map.h"
#include "lib/model/memory/timed/transfer.h"
#include "lib/model/numa/coherence.h"
#include "lib/model/numa/interconnect.h"

enum { NO_NODE = UINT16_MAX };

enum coherence_message_kind {
    /* To a home. */
    MESSAGE_READ,
    MESSAGE_WRITE,
    MESSAGE_UPGRADE, /* a write, from a node that needs no data */
    MESSAGE_WRITE_BACK,
    MESSAGE_YIELDED, /* an owner has answered a forward */
    MESSAGE_INVALIDATED,
    /* To a node's caches. */
    MESSAGE_GRANT,
    MESSAGE_FORWARD,
    MESSAGE_INVALIDATE,
};

struct coherence_message {
    struct packet packet;
    struct dram_request access; /* at the home */
    struct coherence *coherence;
    struct directory_entry *entry; /* the line's, to spare the simulator a search */
    struct transfer *write_back;   /* NULL, or it holds a write buffer until memory takes this */
    uint64_t line;
    enum coherence_message_kind kind;
    uint16_t requester; /* of a forward */
    bool exclusive;     /* a grant makes an owner, or a forward's requester is to be one */
    bool from_cache;    /* of a grant */
};

/* A node lost a line to a write, and has not used it since. */
struct lost_copy {
    uint64_t written; /* the 64ths of the line that others have written since */
    uint32_t node;
    bool prefetched; /* it has the line again, but no access has shown which bytes it wants */
};

struct lost_copies {
    uint32_t count, capacity;
    struct lost_copy each[];
};

/* A line at its home. */
struct directory_entry {
    /* The request that waits for an owner or for acknowledgements, and those behind it. */
    struct coherence_message *serving;
    struct event_list queued;
    struct lost_copies *lost; /* or NULL */
    uint64_t written;         /* the 64ths that `writer` has written, and `lost` does not show */
    uint16_t home, awaited;
    uint16_t owner;  /* as the home sees it, or NO_NODE */
    uint16_t writer; /* the node that may write now: the owner, once its grant has arrived */
    uint64_t sets[]; /* two sets of nodes: the sharers, and all that have ever had the line */
};

enum node_count {
    COUNT_UPGRADES,
    COUNT_LOCAL,
    COUNT_REMOTE,
    COUNT_CACHE_TO_CACHE,
    COUNT_COLD,
    COUNT_CAPACITY,
    COUNT_TRUE_SHARING,
    COUNT_FALSE_SHARING,
    /* As a home. */
    COUNT_REQUESTS,
    COUNT_QUEUED,
    COUNT_FORWARDS,
    COUNT_INVALIDATIONS,
    COUNT_RACES,
    COUNT_BYTES_READ,
    COUNT_BYTES_WRITTEN,
    NODE_COUNT_COUNT
};

/* A node's request to a home, from its sending until its grant. */
struct transaction {
    struct transaction *next;
    const struct directory_entry *entry;
    struct event_list transfers;       /* the last-level misses and upgrades that wait for it */
    struct coherence_message *forward; /* that overtook the grant */
    bool invalidated;
};

/* A node's stores to a line that it does not own yet. They take effect when it does. */
struct pending_write {
    struct pending_write *next;
    struct directory_entry *entry;
    struct transfer *upgrade; /* NULL until one of them needs it */
    uint64_t address, parts;  /* the first store's address, and the 64ths of them all */
    uint64_t ticket, first_store;
    uint16_t missed;  /* the outcome of the store that needed the upgrade */
    bool invalidated; /* so the line must be put back into the caches */
};

/* The part of a node that speaks the protocol. */
struct node_controller {
    struct transaction *transactions;
    struct pending_write *writes;
    struct timed_cache *caches[CACHE_LEVELS * SIDE_COUNT], *last_level;
    uint32_t cache_count;
    uint64_t prefetched; /* its lost copies that are so marked */
    struct coherence *coherence;
    uint16_t index;
    uint64_t counts[NODE_COUNT_COUNT];
    struct owned_lines owned;
};

struct coherence {
    struct coherence_hooks hooks;
    struct timed_memory *memory;
    struct numa_spec spec;
    uint8_t line_bits, page_line_bits;
    uint32_t home_delay; /* what the latency of local memory leaves after the bus and the DRAM */
    uint32_t set_words;
    size_t entry_size;
    uint64_t tickets;
    struct node_controller *nodes;
    struct interconnect *interconnect;
    struct answer_listener *listener;

    struct map page_index;
    uint8_t **directory; /* for each page that has been touched, its entries */
    size_t page_count, page_capacity;

    struct free_list messages, transactions, writes;
};

static inline struct coherence *coherence_of(const struct memory_system *system)
{
    return (struct coherence *)((const struct timed_memory *)system)->coherence;
}

/* The 64ths that an access uses of the line in which it begins. */
static inline uint64_t access_parts(const struct owned_lines *owned, uint64_t address,
                                    uint64_t size)
{
    return line_parts(owned, address, min(address + max(size, 1) - 1, address | owned->within));
}

/* ---- controller.c ---- */

void controller_send(struct coherence_hooks *hooks, struct transfer *transfer, uint64_t cycle);
event_action controller_receive;
struct transaction *controller_transaction(const struct node_controller *node,
                                           const struct directory_entry *entry);

/* Whether any of the node's caches has any of the line, or is to get it. */
bool controller_holds(const struct node_controller *node, const struct directory_entry *entry,
                      uint64_t line);

/* Whether the node that has asked for the line needs its data, and not only ownership. */
bool controller_needs_data(const struct node_controller *node, const struct directory_entry *entry);

/* ---- ownership.c ---- */

enum ownership ownership_begin_write(struct coherence_hooks *hooks,
                                     const struct memory_request *request, uint64_t physical);
bool ownership_await(struct coherence_hooks *hooks, struct transfer *writer);
struct pending_write *ownership_pending(const struct node_controller *node,
                                        const struct directory_entry *entry);

/* Counts the upgrade of a line as a miss in each cache in which its store hit. */
void ownership_count_upgrade(const struct pending_write *write);

/* Makes the node the line's writer, and lets its pending stores take effect. */
void ownership_gain(struct node_controller *node, struct directory_entry *entry);

/* Leaves the line with no writer. */
void ownership_lose(struct coherence *coherence, struct directory_entry *entry, uint64_t line);

/* ---- directory.c ---- */

/* A page gets its home when one of its lines is first asked for. */
struct directory_entry *directory_entry(struct coherence *coherence, uint64_t line,
                                        uint16_t toucher);
event_action directory_receive;
void directory_free(struct coherence *coherence);

/* ---- sharing.c, which is the simulator's knowledge and takes no time ---- */

void sharing_publish(struct directory_entry *entry);
void sharing_lose(struct node_controller *node, struct directory_entry *entry);

/*
 * Counts why the node lacked a line that it now gets, and returns that as bits of an outcome. If no
 * `parts` are wanted yet, sharing is left for sharing_use_prefetched.
 */
uint16_t sharing_classify(struct node_controller *node, struct directory_entry *entry,
                          uint64_t parts);
uint16_t sharing_use_prefetched(struct coherence_hooks *hooks, const struct memory_request *request,
                                uint64_t physical);

/* The node has the line without having fetched it. */
void sharing_forget(struct node_controller *node, struct directory_entry *entry);

/* Whether a node other than this one has ever had the line. */
bool sharing_by_others(const struct node_controller *node, const struct directory_entry *entry);

/* ---- coherence.c ---- */

/* A message keeps its line and entry, and so is used again for the answer. */
struct coherence_message *message_new(struct coherence *coherence, uint64_t line,
                                      struct directory_entry *entry);
void message_send(struct coherence_message *message, enum coherence_message_kind kind,
                  uint16_t from, uint16_t to, uint32_t data_bytes, uint64_t cycle);
void message_free(struct coherence_message *message);

static inline bool set_has(const uint64_t *set, uint32_t node)
{
    return set[node / 64] >> node % 64 & 1;
}

static inline void set_add(uint64_t *set, uint32_t node)
{
    set[node / 64] |= UINT64_C(1) << node % 64;
}

/*
 * What the pipeline asks of a timed memory, and what it is told. Neither holds an address or an
 * absolute time, so the pipeline's behaviour depends only on its state, the block and the replies.
 * That is what lets memo.h remember it.
 */
#pragma once

#include <stdint.h>
#include <string.h>

enum query_kind {
    QUERY_FETCH,        /* the entry may start a new line of code */
    QUERY_PCACHE,       /* will this floating-point load hit the P-cache? */
    QUERY_EMPTY_BUFFER, /* wait until the store buffer is empty */
    QUERY_OVERLAP,      /* wait for a queued store that this load overlaps */
    QUERY_LOAD,
    QUERY_STEERED_LOAD,
    QUERY_STORE,
    QUERY_PREFETCH,
    QUERY_END, /* never asked: in the memo it marks the end of a block */
};

struct memory_query {
    int32_t cycle; /* from the latest dispatch before the block; a fetch's can be negative */
    uint8_t entry;
    uint8_t kind; /* enum query_kind */
};

/* All zeros for an access that simply hits. */
struct memory_reply {
    uint32_t wait; /* cycles after the query's */

    /* What the access itself missed, as in struct memory_outcome. */
    uint32_t level : 3;
    uint32_t tlb : 1;
    uint32_t wrote_through : 1;

    /* What it waited for, which includes earlier misses to its line or page. */
    uint32_t awaited_level : 3;
    uint32_t awaited_tlb : 1;

    uint32_t pcache_predicted : 1;
    uint32_t pcache_hit : 1;
    uint32_t wcache_miss : 1;
    uint32_t unused : 20;
};

enum { REPLY_BITS = 44 };
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the unused bits are the highest");
_Static_assert(sizeof(struct memory_reply) == sizeof(uint64_t), "a reply has no padding");

/* Only the low REPLY_BITS can be set. */
static inline uint64_t reply_word(struct memory_reply reply)
{
    uint64_t word = 0;
    memcpy(&word, &reply, sizeof word);
    return word;
}

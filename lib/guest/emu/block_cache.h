/* The block cache holds the blocks decoded from one address space, and the links between them. */
#pragma once

#include "lib/guest/emu/block.h"

enum { JUMP_CACHE_ENTRIES = 4096 };

/*
 * An entry of the jump cache, a direct-mapped table in which an indirect jump finds its target
 * block without returning to the dispatcher.
 */
struct cached_jump {
    uint64_t pc; /* all ones if empty */
    uint32_t mode;
    uint32_t native_mode; /* equals `mode` if there is host code, else all ones */
    const struct op *ops;
    const uint8_t *native_entry;
};

static inline size_t jump_cache_index(uint64_t pc)
{
    return pc / INSTRUCTION_BYTES % JUMP_CACHE_ENTRIES;
}

struct block_cache;

struct block_cache *block_cache_new(void);
void block_cache_free(struct block_cache *cache);

struct block *block_cache_find(const struct block_cache *cache, const struct block_key *key);
void block_cache_add(struct block_cache *cache, struct block *block);

/* Links `exit` to `next`. For an indirect exit, this enters `next` in the jump cache. */
void block_cache_link(struct block_cache *cache, struct emu_block_exit *exit, struct block *next);
const struct cached_jump *block_cache_jumps(const struct block_cache *cache);

/* Updates the jump cache after a block has been translated to host code. */
void block_cache_note_translated(struct block_cache *cache, const struct block *block);

bool block_cache_has_page(const struct block_cache *cache, uint64_t page);

/* Invalidates the blocks decoded from this range. A block that is running can still finish. */
void block_cache_invalidate(struct block_cache *cache, uint64_t start, uint64_t length);

/*
 * Frees the invalidated blocks, and returns whether there were any. It first invalidates every
 * block if the cache is too large or `epoch` has changed. No block may be running.
 */
bool block_cache_collect(struct block_cache *cache, uint64_t epoch);

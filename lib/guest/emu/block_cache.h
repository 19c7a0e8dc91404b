/* The blocks decoded from one address space, and the links between them. */
#pragma once

#include "lib/guest/emu/block.h"

enum { JUMP_CACHE_ENTRIES = 4096 };

/* Lets an indirect jump find its block without leaving the threaded code. */
struct cached_jump {
    uint64_t pc; /* all ones if empty */
    uint32_t mode;
    uint32_t native_mode; /* the same if there is a native entry, and otherwise all ones */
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

/* From now on `exit` goes straight to `next`; an indirect one, whenever it jumps there. */
void block_cache_link(struct block_cache *cache, struct emu_block_exit *exit, struct block *next);
const struct cached_jump *block_cache_jumps(const struct block_cache *cache);

/* Lets indirect jumps reach the host code that a block has gained. */
void block_cache_note_translated(struct block_cache *cache, const struct block *block);

bool block_cache_has_page(const struct block_cache *cache, uint64_t page);

/* Drops the blocks made from these bytes. One that is running can still run to its end. */
void block_cache_invalidate(struct block_cache *cache, uint64_t start, uint64_t length);

/*
 * Call it when no block is running. Frees those dropped, after dropping all if the cache is too
 * large or `epoch` has changed. Returns whether it freed any.
 */
bool block_cache_collect(struct block_cache *cache, uint64_t epoch);

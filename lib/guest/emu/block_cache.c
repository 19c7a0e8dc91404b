/* Indexes blocks by page and word, links them, and invalidates them when their code changes. */
#include "lib/guest/emu/block_cache.h"

#include "lib/base/alloc.h"
#include "lib/base/map.h"
#include "lib/guest/emu/op.h"
#include "lib/guest/emu/space.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_CACHE_BYTES = 256 << 20, PAGE_WORDS = PAGE_BYTES / INSTRUCTION_BYTES };

/* The blocks of one page. Data can share a page with code, so stores are checked word by word. */
struct code_page {
    uint64_t address;
    struct block *starting_at[PAGE_WORDS];
    uint64_t decoded[PAGE_WORDS / 64]; /* a bit for each word that a block may hold */
};

struct block_cache {
    struct cached_jump jumps[JUMP_CACHE_ENTRIES];
    struct map page_indexes;
    struct code_page **pages;
    size_t page_count, page_capacity;
    struct block *invalidated; /* chained through next_at_same_pc */
    size_t bytes;
    uint64_t epoch;
};

static size_t word_in_page(uint64_t address)
{
    return address % PAGE_BYTES / INSTRUCTION_BYTES;
}

static struct code_page *find_page(const struct block_cache *cache, uint64_t address)
{
    const uint32_t index = map_get(&cache->page_indexes, address / PAGE_BYTES);
    return index == MAP_ABSENT ? NULL : cache->pages[index];
}

static struct code_page *ensure_page(struct block_cache *cache, uint64_t address)
{
    struct code_page *page = find_page(cache, address);
    if (page)
        return page;
    page = alloc_zeroed(1, sizeof *page);
    page->address = address - address % PAGE_BYTES;
    RESERVE(cache->pages, cache->page_capacity, cache->page_count + 1);
    map_put(&cache->page_indexes, address / PAGE_BYTES, (uint32_t)cache->page_count);
    cache->pages[cache->page_count++] = page;
    cache->bytes += sizeof *page;
    return page;
}

struct block_cache *block_cache_new(void)
{
    struct block_cache *cache = alloc_zeroed(1, sizeof *cache);
    memset(cache->jumps, 0xff, sizeof cache->jumps);
    return cache;
}

struct block *block_cache_find(const struct block_cache *cache, const struct block_key *key)
{
    const struct code_page *page = find_page(cache, key->pc);
    struct block *block = page ? page->starting_at[word_in_page(key->pc)] : NULL;
    while (block && (block->key.npc != key->npc || block->key.mode != key->mode ||
                     block->key.most_instructions != key->most_instructions))
        block = block->next_at_same_pc;
    return block;
}

void block_cache_add(struct block_cache *cache, struct block *block)
{
    struct code_page *page = ensure_page(cache, block->key.pc);
    block->next_at_same_pc = page->starting_at[word_in_page(block->key.pc)];
    page->starting_at[word_in_page(block->key.pc)] = block;
    for (uint64_t pc = block->key.pc; pc != block->end; pc += INSTRUCTION_BYTES) {
        if (pc % PAGE_BYTES == 0)
            page = ensure_page(cache, pc);
        page->decoded[word_in_page(pc) / 64] |= UINT64_C(1) << word_in_page(pc) % 64;
    }
    cache->bytes += block->bytes;
}

static void cache_jump(struct block_cache *cache, const struct block *block)
{
    cache->jumps[jump_cache_index(block->key.pc)] = (struct cached_jump){
        .pc = block->key.pc,
        .mode = block->key.mode,
        .native_mode = block->native.entry ? block->key.mode : UINT32_MAX,
        .ops = block->ops,
        .native_entry = block->native.entry,
    };
}

void block_cache_note_translated(struct block_cache *cache, const struct block *block)
{
    const struct cached_jump *jump = &cache->jumps[jump_cache_index(block->key.pc)];
    if (jump->pc == block->key.pc && jump->ops == block->ops)
        cache_jump(cache, block);
}

void block_cache_link(struct block_cache *cache, struct emu_block_exit *exit, struct block *next)
{
    if (exit->indirect) {
        cache_jump(cache, next);
        op_link(exit, next);
    } else if (!exit->linked_to) {
        exit->linked_to = next;
        exit->next_into_same = next->linked_from;
        next->linked_from = exit;
        op_link(exit, next);
    }
}

const struct cached_jump *block_cache_jumps(const struct block_cache *cache)
{
    return cache->jumps;
}

bool block_cache_has_page(const struct block_cache *cache, uint64_t page)
{
    return find_page(cache, page) != NULL;
}

static void unlink_exit(struct emu_block_exit *exit)
{
    if (!exit->linked_to)
        return;
    struct emu_block_exit **link = &exit->linked_to->linked_from;
    while (*link != exit)
        link = &(*link)->next_into_same;
    *link = exit->next_into_same;
    exit->linked_to = NULL;
    op_unlink(exit);
}

static void invalidate_block(struct block_cache *cache, struct block *block)
{
    block->invalidated = true;
    while (block->linked_from)
        unlink_exit(block->linked_from);
    unlink_exit(&block->exits[0]);
    unlink_exit(&block->exits[1]);
    struct cached_jump *jump = &cache->jumps[jump_cache_index(block->key.pc)];
    if (jump->pc == block->key.pc)
        jump->pc = UINT64_MAX;
    block->next_at_same_pc = cache->invalidated;
    cache->invalidated = block;
}

static void invalidate_blocks_holding(struct block_cache *cache, uint64_t word_address)
{
    for (uint64_t back = 0; back <= MAX_BLOCK_INSTRUCTIONS; back++) {
        const uint64_t pc = word_address - back * INSTRUCTION_BYTES;
        struct code_page *page = find_page(cache, pc);
        if (!page)
            return;
        for (struct block **link = &page->starting_at[word_in_page(pc)]; *link;) {
            struct block *block = *link;
            if (block->end - pc > word_address - pc) {
                *link = block->next_at_same_pc;
                invalidate_block(cache, block);
            } else {
                link = &block->next_at_same_pc;
            }
        }
    }
}

/* `first` and `last` are inclusive, so that a range can reach the top of the space. */
static void invalidate_in_page(struct block_cache *cache, struct code_page *page, uint64_t first,
                               uint64_t last)
{
    if (!page || last < page->address || first > page->address + (PAGE_BYTES - 1))
        return;
    const size_t first_word = first > page->address ? word_in_page(first) : 0;
    const size_t last_word =
        last - page->address < PAGE_BYTES ? word_in_page(last) : PAGE_WORDS - 1;
    for (size_t word = first_word; word <= last_word; word++) {
        const uint64_t bit = UINT64_C(1) << word % 64;
        if (page->decoded[word / 64] & bit) {
            page->decoded[word / 64] &= ~bit;
            invalidate_blocks_holding(cache, page->address + word * INSTRUCTION_BYTES);
        }
    }
}

void block_cache_invalidate(struct block_cache *cache, uint64_t start, uint64_t length)
{
    const uint64_t last = start + length - 1;
    if (start / PAGE_BYTES == last / PAGE_BYTES)
        invalidate_in_page(cache, find_page(cache, start), start, last);
    else
        for (size_t i = 0; i < cache->page_count; i++)
            invalidate_in_page(cache, cache->pages[i], start, last);
}

static void invalidate_all(struct block_cache *cache)
{
    for (size_t i = 0; i < cache->page_count; i++) {
        for (size_t word = 0; word < PAGE_WORDS; word++) {
            for (struct block *block = cache->pages[i]->starting_at[word], *next; block;
                 block = next) {
                next = block->next_at_same_pc;
                invalidate_block(cache, block);
            }
        }
        cache->bytes -= sizeof *cache->pages[i];
        free(cache->pages[i]);
    }
    cache->page_count = 0;
    map_free(&cache->page_indexes);
}

bool block_cache_collect(struct block_cache *cache, uint64_t epoch)
{
    if (epoch != cache->epoch || cache->bytes > MAX_CACHE_BYTES)
        invalidate_all(cache);
    cache->epoch = epoch;
    const bool any = cache->invalidated != NULL;
    while (cache->invalidated) {
        struct block *block = cache->invalidated;
        cache->invalidated = block->next_at_same_pc;
        cache->bytes -= block->bytes;
        free(block->insns);
        free(block->ops);
        free(block);
    }
    return any;
}

void block_cache_free(struct block_cache *cache)
{
    block_cache_collect(cache, cache->epoch + 1);
    free(cache->pages);
    free(cache);
}

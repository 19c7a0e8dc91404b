/* The configuration keys of caches, TLBs, pages and the miss-rate curve. spec.c reads them. */
#include "lib/model/memory/spec.h"

static const char *const cache_sections[CACHE_LEVELS * SIDE_COUNT + 1] = {
    "l1i", "l1d", "l1", "l2i", "l2d", "l2", "l3i", "l3d", "l3", "l4i", "l4d", "l4"};
static const char *const tlb_sections[SIDE_COUNT + 1] = {"itlb", "dtlb", "tlb"};

const char *cache_name(unsigned level, enum side side)
{
    return cache_sections[level * SIDE_COUNT + side];
}

const char *tlb_name(enum side side)
{
    return tlb_sections[side];
}

/* Each list of choices is in the order of its enum. */
const struct key_group cache_keys = {
    cache_sections,
    (const struct key[]){
        {"size", KEY_SIZE, "0", "bytes; 0 if there is no such cache", .most = 1ULL << 40},
        {"ways", KEY_SIZE, "1", "lines in a set; 0 is fully associative", .most = MEMORY_MAX_LINES},
        {"line", KEY_SIZE, "64", "bytes that share a tag", .least = 2, .most = 1 << 16},
        {"sub_block", KEY_SIZE, "0", "bytes fetched at a time; 0 is the line", .most = 1 << 16},
        {"replacement", KEY_CHOICE, "lru", "which line is evicted", .choices = replacement_names},
        {"write_policy", KEY_CHOICE, "back", "when a write goes to the next level",
         .choices = (const char *const[]){"back", "through", NULL}},
        {"write_allocate", KEY_CHOICE, "on", "whether a write miss brings the line in",
         .choices = (const char *const[]){"on", "off", "whole", NULL}},
        {"inclusion", KEY_CHOICE, "neither", "whether it holds the lines of the caches above",
         .choices = (const char *const[]){"neither", "inclusive", "exclusive", NULL}},
        {"prefetch", KEY_CHOICE, "none", "the hardware prefetcher", .choices = prefetcher_names},
        {"prefetch_distance", KEY_COUNT, "1", "sub-blocks or strides ahead", .least = 1,
         .most = 1024},
        {"ports", KEY_COUNT, "2", "requests a cycle, when timed", .least = 1, .most = 64},
        {"mshrs", KEY_COUNT, "8", "misses in flight, when timed", .least = 1, .most = 4096},
        {"write_buffers", KEY_COUNT, "8", "writes on their way down, when timed", .least = 1,
         .most = 4096},
        {0},
    },
};

const struct key_group tlb_keys = {
    tlb_sections,
    (const struct key[]){
        {"entries", KEY_SIZE, "0", "pages; 0 if there is no such TLB", .most = 1 << 20},
        {"ways", KEY_SIZE, "0", "entries in a set; 0 is fully associative", .most = 1 << 20},
        {"replacement", KEY_CHOICE, "lru", "which entry is evicted", .choices = replacement_names},
        {0},
    },
};

const struct key_group pages_keys = {
    (const char *const[]){"pages", NULL},
    (const struct key[]){
        {"size", KEY_SIZE, "8k", "bytes in a page", .least = 256, .most = 1 << 30},
        {"mapping", KEY_CHOICE, "identity", "how a page gets its frame",
         .choices = (const char *const[]){"identity", "first-touch", "random", NULL}},
        {"colors", KEY_SIZE, "1", "a frame's number equals its page's, modulo this", .least = 1,
         .most = 1 << 16},
        {"walkers", KEY_COUNT, "2", "TLB misses that a core serves at once, when timed", .least = 1,
         .most = 64},
        {0},
    },
};

const struct key_group hierarchy_keys = {
    (const char *const[]){"cache", NULL},
    (const struct key[]){
        {"cores", KEY_COUNT, "1", "thread T runs on core T modulo this", .least = 1,
         .most = MEMORY_MAX_CORES},
        {"private_levels", KEY_COUNT, "1", "levels that each core has to itself",
         .most = CACHE_LEVELS},
        {"software_prefetch", KEY_COUNT, "1", "the level that prefetch instructions fill; 0 none",
         .most = CACHE_LEVELS},
        {"line_crossing", KEY_CHOICE, "split", "how an access that spans lines is counted",
         .choices = (const char *const[]){"split", "once", "ignore", NULL}},
        {"classify", KEY_SWITCH, "off", .help = "tell compulsory, capacity and conflict misses"},
        {"final_copy_back", KEY_SWITCH, "on", .help = "write dirty lines back when the trace ends"},
        {"flush_interval", KEY_COUNT, "0", "references between flushes of all caches; 0 never",
         .most = UINT64_MAX},
        {"seed", KEY_COUNT, "1", "of random replacement and page mapping", .most = UINT32_MAX},
        {0},
    },
};

const struct key_group curve_keys = {
    (const char *const[]){"curve", NULL},
    (const struct key[]){
        {"references", KEY_CHOICE, "data", "what cache --curve looks at",
         .choices = (const char *const[]){"data", "instructions", "all", NULL}},
        {"line", KEY_SIZE, "0", "its line size; 0 is that of the first level, or else 64",
         .most = 1 << 30},
        {0},
    },
};

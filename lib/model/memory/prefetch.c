/* The table of prefetchers, and their names as values of the `prefetch` key. */
#include "lib/model/memory/prefetch.h"

const struct prefetcher *const prefetchers[PREFETCHER_COUNT] = {
    [PREFETCHER_NEXT_LINE] = &prefetcher_next_line,
    [PREFETCHER_ON_MISS] = &prefetcher_on_miss,
    [PREFETCHER_TAGGED] = &prefetcher_tagged,
    [PREFETCHER_LOAD_FORWARD] = &prefetcher_load_forward,
    [PREFETCHER_WRAP] = &prefetcher_wrap,
    [PREFETCHER_STRIDE] = &prefetcher_stride,
};

const char *const prefetcher_names[PREFETCHER_COUNT + 1] = {
    [PREFETCHER_NONE] = "none",
    [PREFETCHER_NEXT_LINE] = "next-line",
    [PREFETCHER_ON_MISS] = "on-miss",
    [PREFETCHER_TAGGED] = "tagged",
    [PREFETCHER_LOAD_FORWARD] = "load-forward",
    [PREFETCHER_WRAP] = "wrap",
    [PREFETCHER_STRIDE] = "stride",
};

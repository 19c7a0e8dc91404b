/* Every model's keys, one group a line, in the order that --show-config prints them. */
#include "lib/machines/machines.h"
#include "lib/memory/spec.h"

/* clang-format off */
const struct key_group *const machine_key_groups[] = {
    &cache_keys,
    &tlb_keys,
    &pages_keys,
    &hierarchy_keys,
    &curve_keys,
    NULL,
};
/* clang-format on */

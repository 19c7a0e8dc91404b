/* Lists every model's key groups, in the order that --show-config prints them. */
#include "lib/feedback/timer.h"
#include "lib/model/core/detailed/settings.h"
#include "lib/model/core/grouper/settings.h"
#include "lib/model/core/machine_memory.h"
#include "lib/model/core/spec.h"
#include "lib/model/machines/machines.h"
#include "lib/model/memory/spec.h"
#include "lib/model/numa/spec.h"
#include "lib/model/smt/spec.h"

/* clang-format off */
const struct key_group *const machine_key_groups[] = {
    &cache_keys,
    &tlb_keys,
    &pages_keys,
    &hierarchy_keys,
    &curve_keys,
    &clock_keys,
    &latency_keys,
    &branch_keys,
    &btb_keys,
    &core_keys,
    &unit_keys,
    &operation_keys,
    &speculation_keys,
    &register_keys,
    &checker_keys,
    &smt_keys,
    &dram_keys,
    &oracle_keys,
    &numa_keys,
    &bus_keys,
    &network_keys,
    &grouper_pipeline_keys,
    &grouper_store_keys,
    &grouper_wcache_keys,
    &grouper_pcache_keys,
    &grouper_pipe_keys,
    &grouper_category_keys,
    &grouper_family_keys,
    &grouper_opcode_keys,
    NULL,
};
/* clang-format on */

/* Declares, reads and checks the smt.* keys. */
#include "lib/model/smt/spec.h"

static const char *const divisions[] = {"shared", "partitioned", NULL};
static const char *const ownerships[] = {"shared", "private", NULL};

const struct key_group smt_keys = {
    (const char *const[]){"smt", NULL},
    (const struct key[]){
        {"cores", KEY_COUNT, "1", "cores on smt-merge's chip", 1, MEMORY_MAX_CORES, NULL},
        {"contexts", KEY_COUNT, "8", "threads that each core holds at once", 1, MAX_CONTEXTS, NULL},
        {"fetch", KEY_CHOICE, "icount", "which threads fetch first", .choices = policy_names},
        {"fetch_threads", KEY_COUNT, "2", "threads that fetch in a cycle", 1, MAX_CONTEXTS, NULL},
        {"fetch_each", KEY_COUNT, "0", "the most that one of them fetches; 0 is the fetch width",
         .most = 64},
        {"long_miss", KEY_COUNT, "15", "cycles that a load waits before stall or flush acts", 1,
         100000, NULL},
        {"fetch_queue", KEY_CHOICE, "shared", "one for the core, or one for each context",
         .choices = ownerships},
        {"rob", KEY_CHOICE, "shared", "the reorder buffer", .choices = divisions},
        {"queues", KEY_CHOICE, "shared", "the issue, load, store and branch queues",
         .choices = divisions},
        {"registers", KEY_CHOICE, "shared", "the physical registers", .choices = divisions},
        {"l1", KEY_CHOICE, "shared", "the first-level caches", .choices = ownerships},
        {"tlb", KEY_CHOICE, "shared", "the TLBs", .choices = ownerships},
        {"predictor", KEY_CHOICE, "shared", "the branch predictor's tables and the BTB",
         .choices = ownerships},
        {"quantum", KEY_COUNT, "100k", "cycles that a thread keeps a context that another wants", 1,
         UINT32_MAX, NULL},
        {"switch", KEY_COUNT, "500", "cycles to load another thread into a context",
         .most = 1 << 24},
        {0},
    },
};

static uint32_t number(const struct config *config, const char *name)
{
    return (uint32_t)config_number(config, "smt", name);
}

static bool is_unshared(const struct config *config, const char *name)
{
    return config_choice(config, "smt", name) != 0;
}

static bool read_memory(struct chip_spec *spec, const struct config *config, struct tp_error *error)
{
    if (!machine_timed_spec(&spec->memory, config, error))
        return false;
    struct memory_spec *hierarchy = &spec->memory.hierarchy;
    const bool own_l1 = spec->contexts > 1 && is_unshared(config, "l1");
    const bool own_tlb = spec->contexts > 1 && is_unshared(config, "tlb");
    spec->private_ports = own_l1 || own_tlb;
    hierarchy->cores = spec->private_ports ? spec->cores * spec->contexts : spec->cores;
    hierarchy->tlb_sharers = own_l1 && !own_tlb ? spec->contexts : 1;
    if (!spec->private_ports)
        return true;
    if (spec->cores > 1 && !own_l1)
        return config_refuse(config, "smt", "tlb", error,
                             "with several cores it needs smt.l1 = private");
    if (spec->cores > 1 && hierarchy->private_levels > 1)
        return config_refuse(config, "smt", "l1", error,
                             "with several cores it needs cache.private_levels = 1");
    hierarchy->private_levels = own_l1;
    return true;
}

static void disregard_idle_keys(const struct chip_spec *spec, const struct config *config)
{
    config_disregard(config, "cache.cores", "smt-merge takes its cores from smt.cores");
    if (spec->contexts == 1)
        config_disregard(config,
                         "smt.* !smt.cores !smt.contexts !smt.fetch_each !smt.quantum !smt.switch",
                         "smt.contexts is 1");
    if (spec->policy != &policy_stall && spec->policy != &policy_flush)
        config_disregard(config, "smt.long_miss", "smt.fetch is neither stall nor flush");
    if (spec->cores == 1)
        config_disregard(config, "cache.private_levels", "smt.cores is 1");
    else if (spec->private_ports)
        config_disregard(config, "cache.private_levels", "smt.l1 is private");
}

bool chip_spec_read(struct chip_spec *spec, const struct config *config, struct tp_error *error)
{
    *spec = (struct chip_spec){
        .config = config,
        .policy = policy_kinds[config_choice(config, "smt", "fetch")],
        .cores = number(config, "cores"),
        .contexts = number(config, "contexts"),
        .fetch_threads = number(config, "fetch_threads"),
        .fetch_each = number(config, "fetch_each") ? number(config, "fetch_each") : UINT32_MAX,
        .long_miss = number(config, "long_miss"),
        .switch_cycles = number(config, "switch"),
        .quantum = number(config, "quantum"),
        .private_fetch_queues = is_unshared(config, "fetch_queue"),
        .private_predictors = is_unshared(config, "predictor"),
    };
    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++)
        spec->partitioned[resource] =
            is_unshared(config, resource == RESOURCE_ROB                 ? "rob"
                                : resource >= RESOURCE_INTEGER_REGISTERS ? "registers"
                                                                         : "queues");
    if (spec->cores * spec->contexts > MEMORY_MAX_CORES)
        return config_refuse(config, "smt", "contexts", error,
                             "%u cores would have more than %d contexts in all", spec->cores,
                             MEMORY_MAX_CORES);
    if (!core_spec_read(&spec->core, config, error) || !read_memory(spec, config, error))
        return false;
    disregard_idle_keys(spec, config);
    return true;
}

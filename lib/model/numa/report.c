/* The multiprocessor's statistics, which show where each node's time went, and its notes. */
#include "lib/base/arithmetic.h"
#include "lib/model/numa/machine.h"

#include <inttypes.h>

struct node_time {
    struct core_totals totals; /* its STALL_SYNC includes the idle cycles */
    uint64_t idle;
};

/* A core charges a wait only when its next instruction retires, so a wait in progress is added. */
static struct node_time time_from_start(const struct numa_node *node)
{
    const uint64_t now = node->machine->events->now;
    struct node_time time = {node->core->accounting.totals, node->idle};
    const uint64_t charged = core_totals_cycles(&time.totals);
    if (!node->current && now > charged)
        time.totals.of[STALL_SYNC] += now - charged;
    if (node->live == 0 && now > node->idle_since)
        time.idle += now - node->idle_since;
    return time;
}

static uint64_t less(uint64_t value, uint64_t part)
{
    return value - min(value, part);
}

static struct node_time time_counted(const struct numa_node *node)
{
    struct node_time time = time_from_start(node);
    time.totals.instructions -= node->before.instructions;
    for (enum core_metric metric = 0; metric < CORE_TOTAL_COUNT; metric++)
        time.totals.of[metric] = less(time.totals.of[metric], node->before.of[metric]);
    time.idle = min(less(time.idle, node->idle_before), time.totals.of[STALL_SYNC]);
    return time;
}

void multiprocessor_end_warmup(struct multiprocessor *machine)
{
    machine->warm = true;
    machine->warm_cycle = CYCLE_NEVER;
    machine->warm_instructions = machine->instructions;
    for (uint32_t i = 0; i < machine->setup.spec->nodes; i++) {
        const struct node_time time = time_from_start(&machine->nodes[i]);
        machine->nodes[i].before = time.totals;
        machine->nodes[i].idle_before = time.idle;
        /* Cores retire ahead of the event queue, so counting starts where the last of them is. */
        machine->warm_cycle =
            min(machine->warm_cycle, max(core_totals_cycles(&time.totals), machine->events->now));
    }
    machine->memory->reset_counts(machine->memory, machine->warm_cycle);
    for (size_t i = 0; i < machine->thread_capacity; i++)
        if (machine->threads[i])
            machine->threads[i]->instructions = 0;
}

bool multiprocessor_is_warm(const struct multiprocessor *machine)
{
    /* The warm-up can end a little late, and so may include the trace's last instructions. */
    return machine->setup.core.warmup == 0 ||
           (machine->warm && machine->instructions > machine->warm_instructions);
}

static void report_time(const struct node_time *time, struct stats *stats)
{
    const uint64_t whole = core_totals_cycles(&time->totals), sync = time->totals.of[STALL_SYNC];
    uint64_t busy = 0;
    for (enum core_metric metric = STALL_BUSY; metric <= STALL_TRAP; metric++)
        busy += time->totals.of[metric];
    stats_part(stats, "time.busy", busy, whole, "");
    stats_part(stats, "time.memory", whole - busy - sync, whole, "");
    stats_part(stats, "time.sync", sync - time->idle, whole, "");
    stats_part(stats, "time.idle", time->idle, whole, "");
}

static void report_nodes_and_threads(const struct multiprocessor *machine, struct stats *stats)
{
    stats_heading(stats, "each node's time");
    for (uint32_t i = 0; i < machine->setup.spec->nodes; i++) {
        const struct node_time time = time_counted(&machine->nodes[i]);
        stats_prefix(stats, "node.%u.", i);
        stats_count(stats, "instructions", time.totals.instructions, "");
        report_time(&time, stats);
    }
    stats_prefix(stats, "%s", "");
    stats_heading(stats, "threads");
    stats_count(stats, "thread_waits", machine->waits, "times that a thread waited for another");
    stats_count(stats, "thread_switches", machine->switches, "on nodes that have several threads");
    for (size_t i = 0; i < machine->thread_capacity; i++) {
        if (!machine->threads[i])
            continue;
        stats_prefix(stats, "thread.%zu.", i);
        stats_count(stats, "instructions", machine->threads[i]->instructions, "");
    }
    stats_prefix(stats, "%s", "");
}

static uint32_t nodes_used(const struct multiprocessor *machine)
{
    uint32_t used = 0;
    for (uint32_t i = 0; i < machine->setup.spec->nodes; i++)
        used += machine->nodes[i].last || machine->nodes[i].current;
    return used;
}

static void report_replay(const struct multiprocessor *machine, struct stats *stats)
{
    const struct replay_trust *trust = order_trust(machine->order);
    stats_heading(stats, "replay");
    trust_report(trust, nodes_used(machine) * machine->events->now, " (trace-feedback)", stats);
    stats_level(stats, "replay.shared_spins", trust->shared_spins,
                "cycles for which spinning threads would have kept a shared node");
    if (trust->has_threads)
        stats_note(stats, "this is a replay, so shared work goes to the threads that got it in the "
                          "recording; see --feedback");
}

/* A guest that starts a thread for each processor leaves the nodes that it did not see idle. */
static void note_unseen_nodes(const struct multiprocessor *machine, struct stats *stats)
{
    const json_t *program = json_object_get(machine->setup.core.header, "program");
    const json_int_t cpus = json_integer_value(json_object_get(program, "cpus"));
    const uint32_t nodes = machine->setup.spec->nodes, used = nodes_used(machine);
    if (cpus > 0 && cpus < nodes && used < nodes)
        stats_note(stats,
                   "the guest saw %lld processor%s and used %" PRIu32 " of the %" PRIu32
                   " nodes; if it starts a thread for each processor, as OpenMP does, give "
                   "sparc-emu --cpus %" PRIu32,
                   cpus, cpus == 1 ? "" : "s", used, nodes, nodes);
}

/* The fast core's doubts, from the nodes that did at least half of an even share of the work. */
static void note_cores(const struct multiprocessor *machine, struct stats *stats)
{
    const uint32_t nodes = machine->setup.spec->nodes;
    for (uint32_t i = 0; i < nodes && machine->setup.kind == &processor_fast; i++)
        if (machine->nodes[i].credited * 2 * nodes >= machine->instructions)
            processor_fast.report(machine->nodes[i].core, stats);
}

void multiprocessor_report(void *model, struct stats *stats)
{
    const struct multiprocessor *machine = model;
    const uint64_t cycles = less(machine->events->now, machine->warm_cycle);
    struct node_time sum = {0};
    for (uint32_t i = 0; i < machine->setup.spec->nodes; i++) {
        const struct node_time time = time_counted(&machine->nodes[i]);
        core_totals_add(&sum.totals, &time.totals);
        sum.idle += time.idle;
    }
    stats_level(stats, "nodes", machine->setup.spec->nodes, "");
    stats_count(stats, "instructions", sum.totals.instructions, "retired, on all nodes");
    stats_count(stats, "cycles", cycles, "until the last node finished");
    stats_ratio(stats, "ipc", sum.totals.instructions, cycles, 1, "of all nodes together");
    stats_ratio(stats, "cpi", cycles, sum.totals.instructions, 1, "its inverse");
    stats_heading(stats, "cycles summed over the nodes");
    stats_part(stats, "time.idle", sum.idle, core_totals_cycles(&sum.totals),
               "without a thread; the shares below are of the rest");
    sum.totals.of[STALL_SYNC] -= sum.idle;
    core_totals_report_causes(&sum.totals, stats);
    machine->memory->report(machine->memory, sum.totals.instructions, cycles, stats);
    report_nodes_and_threads(machine, stats);
    note_cores(machine, stats);
    if (!machine->feedback)
        report_replay(machine, stats);
    note_unseen_nodes(machine, stats);
    if (machine->setup.core.warmup && machine->setup.core.annotate)
        stats_note(stats, "the stream has costs for the warm-up too, so a profile includes it");
    if (machine->setup.kind == &processor_detailed)
        stats_note(stats, "here the detailed core is timing only: no wrong paths and no checker");
}

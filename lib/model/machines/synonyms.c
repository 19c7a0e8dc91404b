/*
 * Translates the names that textbooks and other simulators give to a machine's parameters, so that
 * the error for an unknown key can suggest the right one. A synonym is never accepted as a key.
 * The section and the name are translated separately, and then the two together.
 */
#include "lib/base/alloc.h"
#include "lib/model/machines/machines.h"
#include "lib/model/memory/spec.h"

#include <ctype.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

struct synonym {
    const char *word;
    const char *others; /* shell patterns, with spaces between them */
};

/* "llc" becomes the machine's last level. */
static const struct synonym sections[] = {
    {"l1d", "dl1 d1 dcache d_cache l1dcache l1_dcache l1_d l1data l1_data"},
    {"l1i", "il1 i1 icache i_cache l1icache l1_icache l1_i l1inst l1_inst"},
    {"l2", "ul2 dl2 l2c l2cache l2_cache ecache e_cache"},
    {"l3", "ul3 l3c l3cache l3_cache"},
    {"llc", "ll last_level"},
    {"dtlb", "dtb d_tlb"},
    {"itlb", "itb i_tlb"},
    {"core", "cpu processor ooo o3"},
    {"branch", "bp bpred predictor branch_predictor branchpred"},
    {"dram", "mem memory ram ddr"},
    {"pages", "page"},
    {"units", "unit fu fus res"},
    {"registers", "regs prf regfile register"},
    {"network", "noc net interconnect"},
    {"pipeline", "pipe"},
};

static const struct synonym names[] = {
    {"ways", "assoc associativity way nways n_ways num_ways"},
    {"line", "block block_size blocksize bsize line_size linesize line_bytes"},
    {"sub_block", "sector sector_size subblock"},
    {"size", "capacity bytes"},
    {"replacement", "repl policy repl_policy replacement_policy eviction"},
    {"prefetch", "prefetcher pf"},
    {"mshrs", "mshr mshr_size num_mshrs fill_buffers lfb"},
    {"latency", "lat hit_latency hit_time access_time"},
    {"rob", "rob_* robsize numrobentries reorder_buffer* window window_size ruu ruu_size"},
    {"issue_queue", "iq iq_* rs rs_* scheduler scheduler_size reservation_stations"},
    {"load_queue", "lq lq_* ldq lqentries load_buffer"},
    {"store_queue", "sq sq_* stq sqentries store_buffer"},
    {"memory_queue", "lsq lsq_* load_store_queue"},
    {"retire_width", "commit_width commitwidth graduate_width"},
    {"mhz", "freq frequency ghz clock_rate"},
};

/* A name that was given with no section has a dot before it here. */
static const struct synonym keys[] = {
    {"core.rob", "rob.* *.rob"},
    {"core.issue_queue", "iq.* rs.* *.issue_queue"},
    {"core.load_queue", "lq.* *.load_queue"},
    {"core.store_queue", "sq.* store_buffer.size store_queue.* *.store_queue"},
    {"core.memory_queue", "lsq.* *.memory_queue"},
    {"core.retire_width", "commit.width *.retire_width"},
    {"core.issue_width", "issue.width *.issue_width"},
    {"core.fetch_width", "fetch.width .fetch_width"},
    {"core.width", ".width *decode?width *dispatch?width *rename?width"},
    {"core.frontend_depth", "core.depth core.stages *pipeline?depth"},
    {"op.load.latency", "l1.latency l1d.latency latency.l1 latency.l1d *.load_latency"},
    {"latency.l2", "l2.latency l2[id].latency"},
    {"latency.l3", "l3.latency l3[id].latency"},
    {"latency.l4", "l4.latency l4[id].latency"},
    {"latency.memory", "dram.latency latency.dram latency.mem *.mem*_latency"},
    {"latency.tlb", "*tlb.latency *tlb.*penalty *tlb.miss_latency"},
    {"dtlb.entries", "dtlb.size"},
    {"itlb.entries", "itlb.size"},
    {"tlb.entries", "tlb.size"},
    {"btb.entries", "btb.size branch.btb* .btb*"},
    {"branch.entries", "branch.size branch.table_size"},
    {"branch.predictor", "branch.type branch.kind .bp .bpred .predictor *.branch_predictor"},
    {"branch.return_stack", "ras.* *.ras *.ras_*"},
    {"branch.penalty", "*.mispredict* branch.latency"},
    {"branch.history", "branch.ghr* branch.history_*"},
    {"registers.integer", "registers.int *.phys*_regs"},
    {"registers.floating", "registers.fp registers.float"},
    {"dram.activate", "dram.trcd"},
    {"dram.precharge", "dram.trp"},
    {"dram.row", "dram.row_size dram.page_size dram.row_buffer"},
    {"dram.rows", "dram.page_policy dram.row_policy"},
    {"pages.size", ".page_size *tlb.page_size"},
    {"clock.mhz", "*.mhz core.clock"},
    {"smt.contexts", "smt.threads"},
    {"numa.nodes", "numa.cores numa.cpus numa.processors"},
};

/* grouper has keys of its own for these parts of a core. */
static const struct synonym in_order_keys[] = {
    {"pipeline.width", "core.width core.issue_width"},
    {"pipeline.fetch_width", "core.fetch_width"},
    {"store_buffer.entries", "core.store_queue"},
    {"category.load.latency", "op.load.latency"},
};

static const char *look_up(const struct synonym *table, size_t count, const char *word)
{
    for (size_t i = 0; i < count; i++) {
        char *copy = alloc_string(table[i].others), *rest = copy;
        bool found = false;
        while (rest && !found)
            found = fnmatch(strsep(&rest, " "), word, 0) == 0;
        free(copy);
        if (found)
            return table[i].word;
    }
    return word;
}

static const char *last_level_cache(const struct config *config)
{
    for (unsigned level = CACHE_LEVELS; level-- > 0;)
        for (enum side side = SIDE_UNIFIED; side >= SIDE_DATA; side--)
            if (config_number(config, cache_name(level, side), "size") != 0)
                return cache_name(level, side);
    return "l2";
}

/* The cache or TLB that this machine has in the place of `section`. */
static const char *present_part(const struct config *config, const char *section)
{
    if (strcmp(section, "llc") == 0)
        return last_level_cache(config);
    const bool is_tlb = strcmp(section, "tlb") == 0 || strcmp(section, "dtlb") == 0;
    if (!is_tlb && strcmp(section, "l1") != 0 && strcmp(section, "l1d") != 0)
        return section;
    for (enum side side = SIDE_DATA; side <= SIDE_UNIFIED; side++) {
        const char *part = is_tlb ? tlb_name(side) : cache_name(0, side);
        if (config_number(config, part, is_tlb ? "entries" : "size") != 0)
            return part;
    }
    return section;
}

static bool is_in_order(const struct config *config)
{
    return config_word_under(config, "pipes", 0) && !config_is_set(config, "core.rob");
}

static bool is_key(const struct config *config, const char *section, const char *name)
{
    char *key = alloc_printf("%s.%s", section, name);
    const bool known = config_knows(config, key);
    free(key);
    return known;
}

/* The name starts after the first dot, or else after a section and an underscore: "l2_assoc". */
static char *find_name(const struct config *config, char *key)
{
    char *end = strchr(key, '.');
    if (end || !(end = strchr(key, '_')))
        return end;
    *end = '\0';
    const char *section = present_part(config, look_up(sections, COUNT_OF(sections), key));
    const bool is_section = is_key(config, section, "ways");
    *end = '_';
    return is_section ? end : NULL;
}

static char *translate(const struct config *config, const char *given)
{
    char *key = alloc_string(given);
    for (char *at = key; *at; at++)
        *at = (char)(*at == '-' ? '_' : tolower((unsigned char)*at));
    char *dot = find_name(config, key);
    if (dot)
        *dot = '\0';
    const char *name = look_up(names, COUNT_OF(names), dot ? dot + 1 : key);
    const char *section = dot                           ? look_up(sections, COUNT_OF(sections), key)
                          : is_key(config, "l1d", name) ? "l1d"
                                                        : "";
    char *joined = alloc_printf("%s.%s", present_part(config, section), name);
    const char *whole = look_up(keys, COUNT_OF(keys), joined);
    if (is_in_order(config) && strcmp(section, "core") != 0)
        whole = look_up(in_order_keys, COUNT_OF(in_order_keys), whole);
    char *translated = alloc_string(whole + (*whole == '.'));
    free(joined);
    free(key);
    return translated;
}

struct config *machine_config_new(void)
{
    struct config *config = config_new(machine_key_groups);
    config_set_translator(config, translate);
    return config;
}

/* Declares the core.*, registers.*, units.* and op.* keys, and reads them into a struct core_spec.
 */
#include "lib/model/core/spec.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"

#include <stdlib.h>

enum { WIDEST = 64, LONGEST_QUEUE = 16384, SLOWEST = 1000 };

const struct key_group core_keys = {
    (const char *const[]){"core", NULL},
    (const struct key[]){
        {"width", KEY_COUNT, "4", "operations dispatched a cycle", 1, WIDEST, NULL},
        {"fetch_width", KEY_COUNT, "0", "fetched a cycle; 0 is the width", .most = WIDEST},
        {"issue_width", KEY_COUNT, "0", "issued a cycle; 0 is the width", .most = WIDEST},
        {"retire_width", KEY_COUNT, "0", "retired a cycle; 0 is the width", .most = WIDEST},
        {"frontend_depth", KEY_COUNT, "3", "cycles from fetch to dispatch", 1, 100, NULL},
        {"fetch_queue", KEY_SIZE, "0", "operations between the two; 0 is a cycle's more than fit",
         .most = LONGEST_QUEUE},
        {"rob", KEY_SIZE, "128", "entries in the reorder buffer", 1, LONGEST_QUEUE, NULL},
        {"issue_queue", KEY_SIZE, "16k", "operations waiting to issue", 1, LONGEST_QUEUE, NULL},
        {"load_queue", KEY_SIZE, "16k", "loads not yet retired", 1, LONGEST_QUEUE, NULL},
        {"store_queue", KEY_SIZE, "64", "stores not yet written", 1, LONGEST_QUEUE, NULL},
        {"memory_queue", KEY_SIZE, "16k", "loads and stores, together, not yet retired", 1,
         LONGEST_QUEUE, NULL},
        {"branches", KEY_SIZE, "16k", "predicted branches not yet resolved", 1, LONGEST_QUEUE,
         NULL},
        {"trap_penalty", KEY_COUNT, "8", "cycles to enter a window trap, and again to leave it",
         .most = SLOWEST},
        {"disambiguation", KEY_CHOICE, "perfect", "when a load may pass an older store",
         .choices = (const char *const[]){"conservative", "perfect", "blind", "store-sets", NULL}},
        {"consistency", KEY_CHOICE, "release", "which accesses must wait for older ones",
         .choices = (const char *const[]){"release", "tso", "sequential", NULL}},
        {0},
    },
};

const struct key_group register_keys = {
    (const char *const[]){"registers", NULL},
    (const struct key[]){
        {"integer", KEY_SIZE, "16k", "physical registers beyond the committed ones", 1, 1 << 14,
         NULL},
        {"floating", KEY_SIZE, "16k", "the same, for floating point", 1, 1 << 14, NULL},
        {"read_latency", KEY_COUNT, "0", "extra cycles to read a large register file", .most = 100},
        {0},
    },
};

static const char *const unit_names[CORE_UNIT_COUNT + 1] = {
    "alu", "multiply", "branch", "memory", "store", "fp_add", "fp_multiply"};

const struct key_group unit_keys = {
    (const char *const[]){"units", NULL},
    (const struct key[]){
        {"alu", KEY_COUNT, "4", "integer units", .most = WIDEST},
        {"multiply", KEY_COUNT, "1", "integer multiply and divide units", .most = WIDEST},
        {"branch", KEY_COUNT, "0", "units for branches alone", .most = WIDEST},
        {"memory", KEY_COUNT, "2", "address generation units", .most = WIDEST},
        {"store", KEY_COUNT, "0", "units for stores alone", .most = WIDEST},
        {"fp_add", KEY_COUNT, "2", "floating-point adders", .most = WIDEST},
        {"fp_multiply", KEY_COUNT, "1", "floating-point multiply and divide units", .most = WIDEST},
        {0},
    },
};

/* The three keys of a class of operation, with their defaults. */
#define CLASS_KEYS(name, unit, latency, interval)                                                  \
    {name ".unit", KEY_CHOICE, unit, "where it runs", .choices = unit_names},                      \
        {name ".latency", KEY_COUNT, latency, "cycles until its result", 1, SLOWEST, NULL},        \
    {                                                                                              \
        name ".interval", KEY_COUNT, interval, "cycles that it holds the unit", 1, SLOWEST, NULL   \
    }

const struct key_group operation_keys = {
    (const char *const[]){"op", NULL},
    (const struct key[]){
        CLASS_KEYS("alu", "alu", "1", "1"),
        CLASS_KEYS("multiply", "multiply", "3", "1"),
        CLASS_KEYS("divide", "multiply", "20", "20"),
        CLASS_KEYS("fp_move", "fp_add", "2", "1"),
        CLASS_KEYS("fp_add", "fp_add", "2", "1"),
        CLASS_KEYS("fp_convert", "fp_add", "2", "1"),
        CLASS_KEYS("fp_multiply", "fp_multiply", "4", "1"),
        CLASS_KEYS("fp_divide", "fp_multiply", "12", "12"),
        CLASS_KEYS("fp_sqrt", "fp_multiply", "24", "24"),
        CLASS_KEYS("load", "memory", "3", "1"),
        CLASS_KEYS("branch", "alu", "1", "1"),
        CLASS_KEYS("system", "alu", "1", "1"),
        {"store.unit", KEY_CHOICE, "memory", "where its address is made", .choices = unit_names},
        {0},
    },
};

/* The section of op.* keys that each class of instruction uses. */
static const char *const class_sections[TP_CLASS_COUNT] = {
    [TP_CLASS_UNKNOWN] = "alu",
    [TP_CLASS_ALU] = "alu",
    [TP_CLASS_MULTIPLY] = "multiply",
    [TP_CLASS_DIVIDE] = "divide",
    [TP_CLASS_FP_MOVE] = "fp_move",
    [TP_CLASS_FP_ADD] = "fp_add",
    [TP_CLASS_FP_CONVERT] = "fp_convert",
    [TP_CLASS_FP_MULTIPLY] = "fp_multiply",
    [TP_CLASS_FP_DIVIDE] = "fp_divide",
    [TP_CLASS_FP_SQRT] = "fp_sqrt",
    [TP_CLASS_LOAD] = "load",
    [TP_CLASS_STORE] = "store",
    [TP_CLASS_ATOMIC] = "load",
    [TP_CLASS_PREFETCH] = "load",
    [TP_CLASS_BRANCH] = "branch",
    [TP_CLASS_BARRIER] = "system",
    [TP_CLASS_SYSTEM] = "system",
};

static bool read_class(struct core_spec *spec, enum tp_class insn_class,
                       const struct config *config, struct tp_error *error)
{
    struct class_timing *timing = &spec->classes[insn_class];
    char *section = alloc_printf("op.%s", class_sections[insn_class]);
    timing->unit = (enum core_unit)config_choice(config, section, "unit");
    timing->interval = 1;
    if (insn_class != TP_CLASS_STORE) {
        timing->latency = (uint32_t)config_number(config, section, "latency");
        timing->interval = (uint32_t)config_number(config, section, "interval");
    }
    const bool usable = spec->units[timing->unit] != 0 ||
                        config_refuse(config, "units", unit_names[timing->unit], error,
                                      "%s.unit needs at least one", section);
    free(section);
    return usable;
}

/* The key's value, or `otherwise` for zero. */
static uint32_t read_or(const struct config *config, const char *name, uint32_t otherwise)
{
    const uint32_t value = (uint32_t)config_number(config, "core", name);
    return value ? value : otherwise;
}

static uint32_t read_within(const struct config *config, const char *name, uint32_t most)
{
    const uint32_t value = read_or(config, name, 0);
    return (uint32_t)min(value, most);
}

static void read_sizes(struct core_spec *spec, const struct config *config)
{
    spec->width = read_or(config, "width", 0);
    spec->fetch_width = read_or(config, "fetch_width", spec->width);
    spec->issue_width = read_or(config, "issue_width", spec->width);
    spec->retire_width = read_or(config, "retire_width", spec->width);
    spec->frontend_depth = read_or(config, "frontend_depth", 0);
    spec->fetch_queue =
        read_or(config, "fetch_queue", spec->fetch_width * (spec->frontend_depth + 1));
    spec->rob = read_or(config, "rob", 0);
    spec->issue_queue = read_within(config, "issue_queue", spec->rob);
    spec->load_queue = read_within(config, "load_queue", spec->rob);
    spec->store_queue = read_or(config, "store_queue", 0);
    spec->memory_queue = read_within(config, "memory_queue", spec->rob);
    spec->branches = read_within(config, "branches", spec->rob);
    spec->registers[REGISTERS_INTEGER] = (uint32_t)config_number(config, "registers", "integer");
    spec->registers[REGISTERS_FLOATING] = (uint32_t)config_number(config, "registers", "floating");
}

static void disregard_idle_units(const struct core_spec *spec, const struct config *config)
{
    for (enum core_unit unit = 0; unit < CORE_UNIT_COUNT; unit++) {
        bool used = false;
        for (enum tp_class insn_class = 0; insn_class < TP_CLASS_COUNT; insn_class++)
            used |= class_sections[insn_class] && spec->classes[insn_class].unit == unit;
        char *key = alloc_printf("units.%s", unit_names[unit]);
        if (!used)
            config_disregard(config, key, "no op.*.unit is %s", unit_names[unit]);
        free(key);
    }
}

bool core_spec_read(struct core_spec *spec, const struct config *config, struct tp_error *error)
{
    *spec = (struct core_spec){
        .trap_penalty = read_or(config, "trap_penalty", 0),
        .register_latency = (uint32_t)config_number(config, "registers", "read_latency"),
        .disambiguation = (enum disambiguation)config_choice(config, "core", "disambiguation"),
        .consistency = (enum consistency)config_choice(config, "core", "consistency"),
    };
    read_sizes(spec, config);
    for (enum core_unit unit = 0; unit < CORE_UNIT_COUNT; unit++)
        spec->units[unit] = (uint32_t)config_number(config, "units", unit_names[unit]);
    for (enum tp_class insn_class = 0; insn_class < TP_CLASS_COUNT; insn_class++)
        if (class_sections[insn_class] && !read_class(spec, insn_class, config, error))
            return false;
    disregard_idle_units(spec, config);
    if (!predictor_read_settings(config, &spec->predictor, error))
        return false;
    /* The oracle knows every target, so its BTB is left perfect. */
    if (spec->predictor.kind != &direction_perfect && !btb_read_settings(config, &spec->btb, error))
        return false;
    const uint32_t refill = spec->frontend_depth + 2;
    if (spec->predictor.penalty < refill)
        return config_refuse(config, "branch", "penalty", error,
                             "refilling takes core.frontend_depth + 2, which is %u", refill);
    spec->redirect = spec->predictor.penalty - refill + spec->register_latency;
    return true;
}

enum register_file register_file_of(const struct tp_entry *entry)
{
    if (entry->destination_count == 0)
        return REGISTERS_NONE;
    const unsigned first = entry->registers[entry->source_count];
    const bool is_sparc = entry->word != 0 || entry->role == TP_ROLE_TRAP;
    const bool floating =
        (entry->insn_class >= TP_CLASS_FP_MOVE && entry->insn_class <= TP_CLASS_FP_SQRT) ||
        (is_sparc && first >= TP_SPARC_F0 && first < TP_SPARC_CCR);
    return floating ? REGISTERS_FLOATING : REGISTERS_INTEGER;
}

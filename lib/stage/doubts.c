/*
 * The notes that every timer makes on an input that it can time, but not well: a trace without
 * registers or branch outcomes, one shorter than --count, and one that an earlier stage ran on
 * another machine.
 */
#include "formats/provenance.h"
#include "lib/base/alloc.h"
#include "lib/base/json.h"
#include "lib/stage/stage_private.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct code_facts {
    bool registers;
    bool known_branches;
    bool imported; /* so what it lacks may have happened, and not been recorded */
};

static struct code_facts examine(const struct tp_code *code)
{
    struct code_facts facts = {0};
    for (uint32_t i = 0; i < code->block_count && !(facts.registers && facts.known_branches); i++) {
        const struct tp_block *block = code->blocks[i];
        facts.known_branches |= block->branch != TP_BRANCH_NONE && block->branch != TP_BRANCH_OTHER;
        for (unsigned k = 0; k < block->entry_count; k++) {
            const struct tp_entry *entry = &block->entries[k];
            facts.registers |= entry->source_count + entry->destination_count != 0;
            facts.imported |=
                entry->word == 0 && entry->role != TP_ROLE_TRAP && entry->role != TP_ROLE_ANNULLED;
        }
    }
    return facts;
}

static void note_missing_facts(struct stats *stats, const char *trace, const struct tp_code *code)
{
    const struct code_facts facts = examine(code);
    if (facts.imported && !facts.registers)
        stats_note(stats,
                   "%s has no registers, so no instruction waits for another's result, and the "
                   "cycles may be several times too few",
                   trace);
    if (facts.imported && !facts.known_branches)
        stats_note(stats, "%s has no branch outcomes, so nothing is mispredicted", trace);
}

void stage_note_input(struct stage *stage, uint32_t number, const struct tp_reader *reader,
                      uint64_t count)
{
    stage->read_values |=
        tp_header_column_stage(tp_reader_header(reader), TP_COLUMN_VALUES) != TP_NONE;
    stage->read_other_spaces = true; /* each input has its own, and may have several */
    char *name = alloc_printf("input %" PRIu32, number);
    note_missing_facts(stage->stats, name, tp_reader_code(reader));
    const uint64_t length = tp_reader_progress(reader).instructions;
    if (count != UINT64_MAX && length < count)
        stats_note(stage->stats,
                   "--count %" PRIu64 " goes past the end of %s, which has %" PRIu64
                   " instructions",
                   count, name, length);
    free(name);
}

static bool is_changed_here(const struct stage *stage, const char *key)
{
    for (size_t i = 0; i < json_array_size(stage->changed_keys); i++)
        if (strcmp(json_string_value(json_array_get(stage->changed_keys, i)), key) == 0)
            return true;
    return false;
}

/*
 * Returns the first key that stage `index` used and that has another value here, or NULL. A key
 * that was changed on an inherited machine is meant to differ; unused_keys.c judges it.
 */
static const char *first_difference(const struct stage *stage, size_t index)
{
    const json_t *theirs = json_object_get(header_stage(stage->header, index), "config");
    const json_t *ours = json_object_get(header_last_stage(stage->header), "config");
    const json_t *used = json_object_get(header_stage(stage->trailer, index), "used_keys");
    for (size_t i = 0; i < json_array_size(used); i++) {
        const char *key = json_string_value(json_array_get(used, i));
        const json_t *value = key ? json_object_get(ours, key) : NULL;
        if (value && !json_equal(value, json_object_get(theirs, key)) &&
            (stage->machine || !is_changed_here(stage, key)))
            return key;
    }
    return NULL;
}

/* Returns whether stage `index` modelled another machine, which is then noted. */
static bool note_other_machine(struct stage *stage, size_t index, const char *consequence)
{
    const json_t *earlier = header_stage(stage->header, index);
    const char *theirs = json_text_or(earlier, "machine", NULL);
    const char *ours = json_text_or(header_last_stage(stage->header), "machine", "");
    if (!theirs)
        return false;
    const char *key = first_difference(stage, index), *tool = json_text_or(earlier, "tool", "");
    const bool same_name = strcasecmp(theirs, ours) == 0;
    /* A stage of an earlier release lists no keys, so only its machine's name can tell. */
    if (json_object_get(header_stage(stage->trailer, index), "used_keys") ? !key : same_name)
        return false;
    if (same_name)
        stats_note(stage->stats, "the machines differ: %s modelled %s with another %s; %s", tool,
                   theirs, key, consequence);
    else
        stats_note(stage->stats, "the machines differ: %s modelled %s, and this stage %s; %s", tool,
                   theirs, ours, consequence);
    return true;
}

static void note_other_machines(struct stage *stage)
{
    const uint32_t recorder = tp_header_column_stage(stage->header, TP_COLUMN_MISSES);
    if (stage->takes_recorded_misses && recorder != TP_NONE &&
        note_other_machine(stage, recorder,
                           "the cycles mix the misses of one with the timing of the other"))
        return;
    for (size_t i = header_stage_count(stage->header) - 1; i-- > 0;)
        if (note_other_machine(stage, i, "each stage's figures are for its own machine"))
            return;
}

void note_doubts(struct stage *stage)
{
    /* A timer is a stage that has a machine and charges costs. */
    const json_t *own = header_last_stage(stage->header);
    if (!json_object_get(own, "machine") || !json_object_get(own, "metrics"))
        return;
    if (stage->reader)
        note_missing_facts(stage->stats, "the trace", tp_reader_code(stage->reader));
    note_other_machines(stage);
}

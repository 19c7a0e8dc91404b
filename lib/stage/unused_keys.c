/*
 * Finds the keys that the user set and that no stage of the pipeline used.
 *
 * A stage cannot tell whether a later one will use a key, so the verdict travels in the trailer.
 * Each stage with a machine lists its "used_keys", and as "unused_keys" the settings that have done
 * nothing so far, with a note. A later stage with the same value for such a key withdraws the entry
 * and the note, and then judges the key as if it were its own. So the trailer is right wherever
 * the pipeline ends, and the stage that ends it has only to repeat the notes as warnings.
 */
#include "lib/stage/unused_keys.h"

#include "formats/provenance.h"
#include "lib/base/alloc.h"
#include "lib/base/json.h"
#include "lib/base/words.h"
#include "lib/model/core/idle_keys.h"
#include "lib/model/memory/idle_keys.h"
#include "lib/stage/stage_private.h"

#include <stdlib.h>
#include <string.h>

/* Every note about unused keys has this, by which a later stage finds it. */
#define NO_EFFECT " no effect: "

#define USED_ONLY "used only by "

static const char usual_reason[] = "not used by any stage of the pipeline";
static const char replaced_reason[] = "a later stage's -m or --set replaced its value";

/* So that a sentence fits a warning. */
enum { MAX_KEYS_IN_SENTENCE = 8 };

static void add_sentences(json_t *sentences, const json_t *keys, const char *reason)
{
    const size_t count = json_array_size(keys);
    for (size_t first = 0; first < count; first += MAX_KEYS_IN_SENTENCE) {
        const char *words[MAX_KEYS_IN_SENTENCE + 1] = {0};
        for (size_t i = 0; i < MAX_KEYS_IN_SENTENCE; i++)
            words[i] = json_string_value(json_array_get(keys, first + i));
        char *list = word_list_with(words, "and");
        json_array_append_new(sentences, json_sprintf("%s %s" NO_EFFECT "%s", list,
                                                      words[1] ? "have" : "has", reason));
        free(list);
    }
}

json_t *unused_keys_sentences(const json_t *unused)
{
    json_t *by_reason = json_object(), *sentences = json_array(), *value = NULL;
    const char *key = NULL;
    /* jansson's iteration takes no const object, but changes nothing. */
    json_object_foreach ((json_t *)unused, key, value) {
        const char *reason = json_text_or(unused, key, usual_reason);
        if (!json_object_get(by_reason, reason))
            json_object_set_new(by_reason, reason, json_array());
        json_array_append_new(json_object_get(by_reason, reason), json_string(key));
    }
    json_object_foreach (by_reason, key, value)
        add_sentences(sentences, value, key);
    json_decref(by_reason);
    return sentences;
}

static bool same_value(const json_t *description, const json_t *other, const char *key)
{
    return json_equal(json_object_get(json_object_get(description, "config"), key),
                      json_object_get(json_object_get(other, "config"), key));
}

/* A stage of an earlier release did not list its keys, and is taken to have used them all. */
static bool lists_as_used(const json_t *results, const char *key)
{
    const json_t *used = json_object_get(results, "used_keys");
    for (size_t i = 0; i < json_array_size(used); i++) {
        const char *listed = json_string_value(json_array_get(used, i));
        if (listed && strcmp(listed, key) == 0)
            return true;
    }
    return !used;
}

/*
 * trace-sweep sets a key on every stage, and a user may too. It is enough that one of them used
 * that value.
 */
static bool was_used_earlier(const struct stage *stage, const char *key)
{
    for (size_t i = 0; i + 1 < header_stage_count(stage->header); i++)
        if (same_value(header_stage(stage->header, i), header_last_stage(stage->header), key) &&
            lists_as_used(header_stage(stage->trailer, i), key))
            return true;
    return false;
}

/* Returns a copy of a stage's results that has `unused`, and its notes, in place of their own. */
static json_t *with_unused_keys(json_t *results, json_t *unused)
{
    json_t *copy = json_copy(results), *notes = json_array(), *note = NULL;
    size_t i = 0;
    json_array_foreach (json_object_get(results, "notes"), i, note)
        if (!json_is_string(note) || !strstr(json_string_value(note), NO_EFFECT))
            json_array_append(notes, note);
    json_t *sentences = unused_keys_sentences(unused);
    json_array_extend(notes, sentences);
    json_decref(sentences);
    json_object_set_new(copy, "notes", notes);
    json_object_del(copy, "unused_keys");
    if (json_object_size(unused) != 0)
        json_object_set(copy, "unused_keys", unused);
    return copy;
}

/* Whether a reason says only that the key is another stage's, which may know a better one. */
static bool points_elsewhere(const char *reason)
{
    return !reason || strcmp(reason, usual_reason) == 0 || strstr(reason, USED_ONLY) == reason ||
           strstr(reason, NOT_SIMULATED) == reason;
}

/* Moves the earlier stages' unused keys that have the same values here to `taken`. */
static void take_over_earlier(struct stage *stage, json_t *taken)
{
    /* The reader shares the trailer's members, so they are replaced and not changed. */
    json_t *stages = json_copy(json_object_get(stage->trailer, "stages")), *results = NULL;
    size_t i = 0;
    json_array_foreach (stages, i, results) {
        json_t *unused = json_object_get(results, "unused_keys"), *reason = NULL;
        if (json_object_size(unused) == 0)
            continue;
        json_t *kept = json_object();
        const char *key = NULL;
        json_object_foreach (unused, key, reason) {
            const bool same =
                same_value(header_stage(stage->header, i), header_last_stage(stage->header), key);
            if (same || !points_elsewhere(json_string_value(reason)))
                json_object_set(same ? taken : kept, key, reason);
            else
                json_object_set_new(kept, key, json_string(replaced_reason));
        }
        json_array_set_new(stages, i, with_unused_keys(results, kept));
        json_decref(kept);
    }
    if (stages)
        json_object_set_new(stage->trailer, "stages", stages);
}

/* Returns a new object of the keys that were set in vain, each with the reason. */
static json_t *find_unused(struct stage *stage)
{
    json_t *candidates = json_object(), *unused = json_object(), *value = NULL;
    take_over_earlier(stage, candidates);
    size_t i = 0;
    json_array_foreach (stage->changed_keys, i, value)
        if (!json_object_get(candidates, json_string_value(value)))
            json_object_set_new(candidates, json_string_value(value), json_string(usual_reason));
    const char *key = NULL;
    json_object_foreach (candidates, key, value) {
        if (config_was_used(stage->config, key) || was_used_earlier(stage, key))
            continue;
        const char *reason = config_why_unused(stage->config, key);
        const bool keeps =
            !reason || (points_elsewhere(reason) && !points_elsewhere(json_string_value(value)));
        json_object_set_new(unused, key, keeps ? json_incref(value) : json_escaped(reason));
    }
    json_decref(candidates);
    return unused;
}

/* Adds what only the end of the input can tell, and says who would use a key that was not read. */
static void complete_reasons(const struct stage *stage)
{
    static const char *const users[][2] = {
        {"speculation.store_set_*", "out-of-order cores with core.disambiguation = store-sets"},
        {"speculation.* checker.*", "the detailed core and smt-merge"},
        {"core.* units.* op.* btb.* registers.* oracle.*", "ooo-timer, smt-merge and numa"},
        {"pipeline.* store_buffer.* [pw]cache.* pipes.* category.* family.* opcode.*", "grouper"},
        {"*.ports *.mshrs *.write_buffers pages.walkers dram.*", "timers with caches inside them"},
        {"latency.* branch.*", "timers"},
        {"smt.*", "smt-merge"},
        {"numa.* bus.* network.*", "numa"},
        {"curve.*", "cache --curve"},
        {"clock.*", "timers with --feedback"},
    };
    const struct config *config = stage->config;
    if (!stage->read_values && config_was_used(config, "speculation.value_prediction"))
        disregard_value_keys(config, "the trace has no values; see sparc-emu --values");
    if (!stage->read_other_spaces)
        memory_disregard_idle_pages(config);
    memory_disregard_idle_seed(config);
    for (size_t i = 0; i < COUNT_OF(users); i++)
        config_explain(config, users[i][0], USED_ONLY "%s", users[i][1]);
}

void record_key_use(struct stage *stage)
{
    const json_t *own = header_last_stage(stage->header);
    if (!json_object_get(own, "machine"))
        return;
    complete_reasons(stage);
    json_t *used = json_array(), *value = NULL;
    const char *key = NULL;
    json_object_foreach (json_object_get(own, "config"), key, value)
        if (config_was_used(stage->config, key))
            json_array_append_new(used, json_string(key));
    stats_member(stage->stats, "used_keys", used);

    json_t *unused = find_unused(stage), *sentences = unused_keys_sentences(unused);
    for (size_t i = 0; i < json_array_size(sentences); i++)
        stats_note(stage->stats, "%s", json_string_value(json_array_get(sentences, i)));
    if (json_object_size(unused) != 0)
        stats_member(stage->stats, "unused_keys", json_incref(unused));
    json_decref(sentences);
    json_decref(unused);
}

void warn_of_unused_keys(const struct stage *stage)
{
    if (stage->feeds_pipe)
        return;
    /* The command that wrote a file has already warned of what is in it. */
    const bool from_file = stage->reader && tp_reader_progress(stage->reader).file_bytes != 0;
    for (size_t i = from_file ? header_stage_count(stage->header) - 1 : 0;
         header_stage(stage->trailer, i); i++) {
        json_t *sentences =
            unused_keys_sentences(json_object_get(header_stage(stage->trailer, i), "unused_keys"));
        for (size_t k = 0; k < json_array_size(sentences); k++)
            warn_user("%s", json_string_value(json_array_get(sentences, k)));
        json_decref(sentences);
    }
}

/* The models must see the caches and TLBs in which the misses happened, whatever -m and --set say.
 */
static void adopt_caches(struct stage *stage, const json_t *recorder)
{
    static const struct key_group *const groups[] = {&cache_keys, &tlb_keys, &pages_keys, NULL};
    struct config *caches = config_new(groups);
    json_t *adopted = json_object(), *value = NULL;
    const char *key = NULL;
    json_object_foreach (json_object_get(recorder, "config"), key, value)
        if (config_knows(caches, key))
            json_object_set(adopted, key, value);
    struct tp_error error;
    if (!config_set_json(stage->config, adopted, "the stage that recorded the misses", &error))
        fail("%s", error.message);
    json_decref(adopted);
    config_free(caches);
}

void stage_has_no_caches(struct stage *stage, const char *advice)
{
    const uint32_t recorder = tp_header_column_stage(stage->header, TP_COLUMN_MISSES);
    stage->takes_recorded_misses = true;
    adopt_caches(stage, header_stage(stage->header, recorder));
    disregard_unsimulated_memory(stage->config, recorder != TP_NONE, advice);
}

/*
 * Hashes each point's inputs to name its result, and writes a task file for each result that is
 * missing.
 */
#include "lib/analysis/sweep/store.h"

#include "lib/base/alloc.h"
#include "lib/base/progress.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>

enum { READ_BYTES = 1 << 16 };
static const size_t no_task = SIZE_MAX;

/* Digests that many points share, so that each is computed once. Keys need not be valid UTF-8. */
struct digest_cache {
    json_t *files;    /* path: [digest, stamp] */
    json_t *machines; /* digest of a command: digest of its machine */
};

static XXH3_state_t *hash_start(void)
{
    XXH3_state_t *hash = XXH3_createState();
    XXH3_128bits_reset(hash);
    return hash;
}

static void hash_text(XXH3_state_t *hash, const char *text)
{
    XXH3_128bits_update(hash, text, strlen(text) + 1);
}

static void hash_finish(XXH3_state_t *hash, char digest[DIGEST_TEXT_BYTES])
{
    const XXH128_hash_t value = XXH3_128bits_digest(hash);
    snprintf(digest, DIGEST_TEXT_BYTES, "%016" PRIx64 "%016" PRIx64, value.high64, value.low64);
    XXH3_freeState(hash);
}

static json_t *describe_file(const char *path, struct tp_error *error)
{
    struct stat status;
    const bool exists = stat(path, &status) == 0;
    if (exists && !S_ISREG(status.st_mode)) {
        error_set(error, "%s is not a regular file, which a sweep needs to read many times", path);
        return NULL;
    }
    const int fd = exists ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    XXH3_state_t *hash = hash_start();
    char bytes[READ_BYTES], digest[DIGEST_TEXT_BYTES];
    ssize_t got = -1;
    while (fd >= 0 && (got = read(fd, bytes, sizeof bytes)) > 0)
        XXH3_128bits_update(hash, bytes, (size_t)got);
    if (got < 0)
        error_set(error, "%s: %s", path, strerror(errno));
    hash_finish(hash, digest);
    if (fd >= 0)
        close(fd);
    if (got < 0)
        return NULL;
    char *stamp = task_stamp(path, &status);
    json_t *description = json_pack("[s, o]", digest, json_string_nocheck(stamp));
    free(stamp);
    return description;
}

static bool hash_file(XXH3_state_t *hash, struct digest_cache *cache, const char *path,
                      struct task *task, struct tp_error *error)
{
    json_t *known = json_object_get(cache->files, path);
    if (!known) {
        known = describe_file(path, error);
        if (!known)
            return false;
        json_object_set_new_nocheck(cache->files, path, known);
    }
    hash_text(hash, json_string_value(json_array_get(known, 0)));
    strings_add(&task->stamps, json_string_value(json_array_get(known, 1)));
    return true;
}

/*
 * Hashes the machine that the step's --show-config prints. A machine inherited from the trace or an
 * earlier step is covered by their hashes. An invalid machine is ignored here, and reported when
 * its point runs.
 */
static void hash_machine(XXH3_state_t *hash, struct digest_cache *cache,
                         const struct pipeline_step *step)
{
    struct strings argv = {0};
    XXH3_state_t *words = hash_start();
    for (size_t i = 0; i < step->argv.count; i++) {
        hash_text(words, step->argv.items[i]);
        strings_add(&argv, step->argv.items[i]);
        if (i == 0)
            strings_add(&argv, "--show-config");
    }
    char command[DIGEST_TEXT_BYTES];
    hash_finish(words, command);
    if (!json_object_get(cache->machines, command)) {
        char *config = NULL, digest[DIGEST_TEXT_BYTES];
        subprocess_capture(step->program, argv.items, NO_STREAM, &config);
        XXH3_state_t *machine = hash_start();
        hash_text(machine, config);
        hash_finish(machine, digest);
        json_object_set_new(cache->machines, command, json_string(digest));
        free(config);
    }
    hash_text(hash, json_string_value(json_object_get(cache->machines, command)));
    strings_free(&argv);
}

/* A program's bytes stand for its version, so a rebuilt filter is noticed too. */
static bool hash_step(XXH3_state_t *hash, struct digest_cache *cache, struct task *task,
                      size_t index, struct tp_error *error)
{
    const struct pipeline_step *step = &task->steps[index];
    bool good = hash_file(hash, cache, step->program, task, error);
    for (size_t i = 1; good && i < step->argv.count; i++) {
        const char *word = step->argv.items[i], *equals = strchr(word, '=');
        const char *path = *word == '-' && equals ? equals + 1 : word;
        struct stat status;
        hash_text(hash, word);
        if (stat(path, &status) == 0 && S_ISREG(status.st_mode))
            good = hash_file(hash, cache, path, task, error);
    }
    return good;
}

static bool name_result(const struct sweep_plan *plan, size_t point, struct digest_cache *cache,
                        struct task *task, char digest[DIGEST_TEXT_BYTES], struct tp_error *error)
{
    XXH3_state_t *hash = hash_start();
    hash_text(hash, TRACEPIPE_VERSION);
    bool good = hash_file(hash, cache, sweep_plan_trace(plan, point), task, error);
    for (size_t i = 0; good && i < task->step_count; i++) {
        good = hash_step(hash, cache, task, i, error);
        if (good && plan->has_machine[i])
            hash_machine(hash, cache, &task->steps[i]);
    }
    hash_finish(hash, digest);
    return good;
}

static char *result_path(const struct result_store *store, size_t point)
{
    return alloc_printf("%s/%s.json", store->folder, store->points[point].digest);
}

static char *task_path(const struct result_store *store, size_t task)
{
    return alloc_printf("%s/%zu", store->work, task);
}

/* A result that was damaged counts as missing. */
static json_t *load_result(const struct result_store *store, size_t point)
{
    char *path = result_path(store, point);
    json_t *report = json_load_file(path, 0, NULL);
    free(path);
    if (json_array_size(json_object_get(report, "stages")))
        return report;
    json_decref(report);
    return NULL;
}

static bool make_work_folder(struct result_store *store, struct tp_error *error)
{
    char *work =
        alloc_printf("%s%s/sweep-XXXXXX", *store->folder == '-' ? "./" : "", store->folder);
    if ((mkdir(store->folder, ACCESSPERMS) == 0 || errno == EEXIST) && mkdtemp(work)) {
        store->work = work;
        return true;
    }
    error_set(error, "cannot keep results in %s: %s", store->folder, strerror(errno));
    free(work);
    return false;
}

static bool add_task_if_missing(struct result_store *store, size_t point, struct task *task,
                                struct tp_error *error)
{
    json_t *report = load_result(store, point);
    store->points[point].task = report ? no_task : store->task_count;
    if (report) {
        json_decref(report);
        return true;
    }
    if (!store->work && !make_work_folder(store, error))
        return false;
    task->result = result_path(store, point);
    char *path = task_path(store, store->task_count++);
    const bool good = task_save(task, path, error);
    free(path);
    return good;
}

bool store_open(struct result_store *store, const char *folder, const struct sweep_plan *plan,
                struct tp_error *error)
{
    *store = (struct result_store){.folder = folder};
    store->points = alloc_zeroed(plan->point_count, sizeof *store->points);
    struct digest_cache cache = {json_object(), json_object()};
    struct progress progress = progress_start();
    bool good = true;
    for (size_t i = 0; good && i < plan->point_count; i++) {
        struct task task = sweep_plan_task(plan, i);
        good = name_result(plan, i, &cache, &task, store->points[i].digest, error) &&
               add_task_if_missing(store, i, &task, error);
        task_free(&task);
        progress_show(&progress, i, "points planned", (double)i / (double)plan->point_count);
    }
    progress_stop(&progress);
    json_decref(cache.files);
    json_decref(cache.machines);
    return good;
}

void store_close(struct result_store *store)
{
    DIR *work = store->work ? opendir(store->work) : NULL;
    if (work) {
        for (const struct dirent *entry; (entry = readdir(work));)
            unlinkat(dirfd(work), entry->d_name, 0);
        closedir(work);
        rmdir(store->work);
    }
    free(store->work);
    free(store->points);
}

size_t store_tasks_left(const struct result_store *store)
{
    DIR *work = opendir(store->work);
    if (!work)
        return store->task_count;
    size_t left = 0;
    for (const struct dirent *entry; (entry = readdir(work));)
        left += !strchr(entry->d_name, '.');
    closedir(work);
    return left;
}

json_t *store_result(const struct result_store *store, size_t point, struct tp_error *error)
{
    json_t *report = load_result(store, point);
    const size_t task = store->points[point].task;
    if (!report && task == no_task) {
        error_set(error, "its result was removed during the sweep");
    } else if (!report) {
        char *path = task_path(store, task), *message = task_error(path);
        error_set(error, "%s",
                  message ? message : "did not finish: cancelled, killed or never run");
        free(message);
        free(path);
    }
    return report;
}

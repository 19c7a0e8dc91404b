/* Lists and opens the places where a binary or a source file may be found. */
#include "lib/analysis/profile/search.h"

#include "lib/base/alloc.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static void offer(struct search *search, char *candidate)
{
    RESERVE(search->candidates, search->capacity, search->count + 1);
    search->candidates[search->count++] = candidate;
}

static void offer_debugging_file(struct search *search, const char *folder, const char *build_id)
{
    if (build_id && strlen(build_id) > 2)
        offer(search, alloc_printf("%s/.build-id/%.2s/%s.debug", folder, build_id, build_id + 2));
}

struct search search_start(const char *path, const char *build_id, const struct text_list *folders)
{
    struct search search = {.fd = -1};
    offer(&search, alloc_string(path));
    for (size_t i = 0; i < folders->count; i++) {
        for (const char *tail = path; tail; tail = strchr(tail, '/')) {
            tail += strspn(tail, "/");
            offer(&search, alloc_printf("%s/%s", folders->items[i], tail));
        }
        offer_debugging_file(&search, folders->items[i], build_id);
    }
    offer_debugging_file(&search, "/usr/lib/debug", build_id);
    return search;
}

static void close_found(struct search *search)
{
    if (search->fd >= 0)
        close(search->fd);
    search->fd = -1;
}

bool search_next(struct search *search)
{
    close_found(search);
    while (search->fd < 0 && search->next < search->count) {
        search->found = search->candidates[search->next++];
        /*
         * Only regular files are opened, since opening a device or a FIFO could block or have side
         * effects.
         */
        struct stat status;
        if (stat(search->found, &status) == 0 && S_ISREG(status.st_mode)) {
            search->fd = open(search->found, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
            search->modified = status.st_mtime;
        }
    }
    return search->fd >= 0;
}

void search_end(struct search *search)
{
    close_found(search);
    for (size_t i = 0; i < search->count; i++)
        free(search->candidates[i]);
    free(search->candidates);
}

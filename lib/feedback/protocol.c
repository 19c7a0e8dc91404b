/* The parts of the feedback protocol that both ends use. */
#include "lib/feedback/protocol.h"

#include "lib/base/error.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <xxhash.h>

struct feedback_message message_swapped(struct feedback_message message)
{
    return (struct feedback_message){htole32(message.kind), htole32(message.subject),
                                     htole64(message.value)};
}

uint64_t feedback_mark_header(json_t *header)
{
    char *text = json_dumps(header, JSON_COMPACT | JSON_SORT_KEYS);
    const uint32_t token = (uint32_t)XXH3_64bits(text, strlen(text));
    free(text);
    json_object_set_new(
        header, "feedback",
        json_pack("{s:i,s:I}", "version", FEEDBACK_VERSION, "token", (json_int_t)token));
    return token;
}

int fifo_open(const char *path, int access, struct tp_error *error)
{
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISFIFO(status.st_mode)) {
        error_set(error, "--feedback %s: not a FIFO; make one with mkfifo", path);
        errno = EINVAL;
        return -1;
    }
    const int fd = open(path, access | O_NONBLOCK | O_CLOEXEC);
    const int cause = errno;
    if (fd < 0)
        error_set(error, "--feedback %s: %s%s", path, strerror(cause),
                  cause == ENOENT ? "; make it with mkfifo" : "");
    errno = cause;
    return fd;
}

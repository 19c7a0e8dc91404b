/* Reads and checks the timer's messages, and notices when the timer is missing or has exited. */
#include "lib/feedback/emulator.h"

#include "lib/base/alloc.h"
#include "lib/base/error.h"
#include "lib/feedback/protocol.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    /* A timer sends HELO once it has the header, but the next command may be slow to start. */
    SECONDS_TO_TAKE_HEADER = 60,
    SECONDS_TO_GREET = 10,
    FOR_EVER = -1,
    ONE_SECOND = 1000,
    BUFFERED_MESSAGES = 256,
};

struct timer_link {
    char *path;
    int fd, stream_fd;
    uint64_t token;
    uint32_t mhz; /* zero until the handshake */
    uint8_t bytes[BUFFERED_MESSAGES * sizeof(struct feedback_message)];
    size_t start, end;
};

struct timer_link *timer_link_open(const char *path, json_t *header, int stream_fd,
                                   struct tp_error *error)
{
    struct stat stream;
    if (fstat(stream_fd, &stream) != 0 || !S_ISFIFO(stream.st_mode)) {
        error_set(error, "--feedback: the stream must go into a pipe that leads to a timer");
        return NULL;
    }
    const int fd = fifo_open(path, O_RDONLY, error);
    if (fd < 0)
        return NULL;
    struct stat fifo;
    const bool is_stream =
        fstat(fd, &fifo) == 0 && fifo.st_dev == stream.st_dev && fifo.st_ino == stream.st_ino;
    if (is_stream || (flock(fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)) {
        error_set(error, "--feedback %s: %s is using it; feedback needs a FIFO of its own", path,
                  is_stream ? "the stream" : "another emulator");
        close(fd);
        return NULL;
    }
    fcntl(fd, F_SETPIPE_SZ, FEEDBACK_FIFO_BYTES);
    /* So that the timer's end is reported, whichever pipe shows it first. */
    signal(SIGPIPE, SIG_IGN);
    struct timer_link *link = alloc_zeroed(1, sizeof *link);
    link->path = alloc_string(path);
    link->fd = fd;
    link->stream_fd = stream_fd;
    link->token = feedback_mark_header(header);
    return link;
}

void timer_link_close(struct timer_link *link)
{
    if (!link)
        return;
    close(link->fd);
    free(link->path);
    free(link);
}

static bool report_gone(const struct timer_link *link, struct tp_error *error)
{
    return error_set(error, "--feedback %s: %s", link->path,
                     link->mhz ? "the timer ended before the guest did"
                               : "the stream's reader ended, and no timer had opened this FIFO");
}

void timer_link_explain_failure(const struct timer_link *link, struct tp_error *error)
{
    struct pollfd stream = {.fd = link->stream_fd};
    if (poll(&stream, 1, 0) > 0)
        report_gone(link, error);
}

static bool has_message(const struct timer_link *link)
{
    return link->end - link->start >= sizeof(struct feedback_message);
}

/* Reads what comes within `milliseconds`. False if nothing ever can. */
static bool receive(struct timer_link *link, int milliseconds, struct tp_error *error)
{
    struct pollfd ends[] = {{.fd = link->fd, .events = POLLIN}, {.fd = link->stream_fd}};
    if (poll(ends, COUNT_OF(ends), milliseconds) <= 0)
        return true;
    if (!ends[0].revents)
        return report_gone(link, error);
    memmove(link->bytes, link->bytes + link->start, link->end - link->start);
    link->end -= link->start;
    link->start = 0;
    const ssize_t count = read(link->fd, link->bytes + link->end, sizeof link->bytes - link->end);
    if (count > 0)
        link->end += (size_t)count;
    return count > 0 || (count < 0 && (errno == EAGAIN || errno == EINTR)) ||
           report_gone(link, error);
}

static struct feedback_message take_message(struct timer_link *link)
{
    struct feedback_message message;
    memcpy(&message, link->bytes + link->start, sizeof message);
    link->start += sizeof message;
    return message_swapped(message);
}

static bool refuse_message(const struct timer_link *link, struct tp_error *error)
{
    return error_set(error, "--feedback %s: what came through it is not a timer's feedback",
                     link->path);
}

bool timer_link_meet(struct timer_link *link, struct tp_error *error)
{
    for (int waited = 0, ignored = 0; !has_message(link); waited++) {
        int unread = 0;
        ioctl(link->stream_fd, FIONREAD, &unread);
        if (waited == SECONDS_TO_TAKE_HEADER || (!unread && ignored++ == SECONDS_TO_GREET))
            return error_set(error,
                             "--feedback %s: no timer has opened it in %d seconds; "
                             "give a timer the stream and the same --feedback",
                             link->path, waited);
        if (!receive(link, ONE_SECOND, error))
            return false;
    }
    const struct feedback_message hello = take_message(link);
    if (hello.kind != MESSAGE_HELLO || hello.subject == 0 || hello.subject > FEEDBACK_MAX_MHZ)
        return refuse_message(link, error);
    if (hello.value != link->token)
        return error_set(error, "--feedback %s: the timer on it is reading another run's stream",
                         link->path);
    link->mhz = hello.subject;
    return true;
}

uint32_t timer_link_mhz(const struct timer_link *link)
{
    return link->mhz;
}

bool timer_link_next(struct timer_link *link, struct grant *grant, struct tp_error *error)
{
    while (!has_message(link))
        if (!receive(link, FOR_EVER, error))
            return false;
    const struct feedback_message message = take_message(link);
    *grant = (struct grant){message.subject, message.value};
    return (message.kind == MESSAGE_GO && message.value <= FEEDBACK_MAX_CYCLES) ||
           refuse_message(link, error);
}

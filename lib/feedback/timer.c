/* Sends a timer's messages to the emulator, and schedules paused threads for the simpler timers. */
#include "lib/feedback/timer.h"

#include "lib/base/alloc.h"
#include "lib/base/error.h"
#include "lib/feedback/protocol.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

const struct key_group clock_keys = {
    (const char *const[]){"clock", NULL},
    (const struct key[]){
        {"mhz", KEY_COUNT, "1000", "turns cycles into the guest's time, with --feedback", 1,
         FEEDBACK_MAX_MHZ, NULL},
        {0},
    },
};

/* The time slice on a shared core. Switching at every pause would starve some threads of locks. */
enum { TURN_INSTRUCTIONS = 10000 };

struct paused_thread {
    uint64_t cycle;
    uint32_t thread;
};

struct feedback {
    int fd;
    uint64_t unanswered; /* messages that the emulator has yet to answer */
    struct feedback_message *unsent;
    size_t unsent_count, unsent_capacity;
    struct paused_thread *paused; /* the latest first */
    size_t paused_count, paused_capacity;
    uint64_t *clocks; /* by thread, when each has its own core */
    size_t clock_capacity;
    uint32_t turn_holder; /* the running thread, when all share one core */
    uint64_t turn_used;
};

/* These tools delay or drop batches, which would leave both ends waiting. */
static bool holds_batches(const char *tool)
{
    static const char *const tools[] = {"ooo-timer", "numa", "smt-merge", "trace-cut",
                                        "trace-sample"};
    for (size_t i = 0; tool && i < COUNT_OF(tools); i++)
        if (strcmp(tool, tools[i]) == 0)
            return true;
    return false;
}

static bool check_header(const json_t *header, struct tp_error *error)
{
    const json_t *offer = json_object_get(header, "feedback");
    if (!offer)
        return error_set(error, "--feedback: the stream was made without feedback; "
                                "give sparc-emu --feedback too");
    if (json_integer_value(json_object_get(offer, "version")) != FEEDBACK_VERSION)
        return error_set(error, "--feedback: the stream asks for an unknown version of feedback");
    const json_t *stages = json_object_get(header, "stages");
    for (size_t i = 0; i < json_array_size(stages); i++) {
        const char *tool = json_string_value(json_object_get(json_array_get(stages, i), "tool"));
        if (holds_batches(tool))
            return error_set(error,
                             "--feedback: the stream has been through %s, which cannot stand "
                             "between the two ends; to replay an archive, omit --feedback",
                             tool);
    }
    return true;
}

static int open_alone(const char *path, struct tp_error *error)
{
    const int fd = fifo_open(path, O_WRONLY, error);
    if (fd < 0 && errno == ENXIO)
        error_set(error,
                  "--feedback %s: no emulator is reading it; give both ends the same FIFO, "
                  "or omit --feedback to replay an archive",
                  path);
    if (fd < 0)
        return -1;
    if (fcntl(fd, F_OFD_SETLK, &(struct flock){.l_type = F_WRLCK}) != 0 && errno == EAGAIN) {
        error_set(error, "--feedback %s: another timer is using it; give each run its own", path);
        close(fd);
        return -1;
    }
    fcntl(fd, F_SETFL, 0);
    return fd;
}

static void add_message(struct feedback *feedback, struct feedback_message message)
{
    RESERVE(feedback->unsent, feedback->unsent_capacity, feedback->unsent_count + 1);
    feedback->unsent[feedback->unsent_count++] = message_swapped(message);
    feedback->unanswered++;
}

struct feedback *feedback_open(const char *path, const json_t *header, const struct config *config,
                               struct tp_error *error)
{
    const int fd = check_header(header, error) ? open_alone(path, error) : -1;
    if (fd < 0)
        return NULL;
    /* A write to the FIFO may follow the emulator's end. stage_fail_writing raises it anew. */
    signal(SIGPIPE, SIG_IGN);
    struct feedback *feedback = alloc_zeroed(1, sizeof *feedback);
    feedback->fd = fd;
    const json_t *token = json_object_get(json_object_get(header, "feedback"), "token");
    add_message(feedback, (struct feedback_message){MESSAGE_HELLO,
                                                    (uint32_t)config_number(config, "clock", "mhz"),
                                                    (uint64_t)json_integer_value(token)});
    feedback_flush(feedback);
    return feedback;
}

void feedback_close(struct feedback *feedback)
{
    if (!feedback)
        return;
    close(feedback->fd);
    free(feedback->unsent);
    free(feedback->paused);
    free(feedback->clocks);
    free(feedback);
}

void feedback_go(struct feedback *feedback, uint32_t thread, uint64_t cycle)
{
    add_message(feedback, (struct feedback_message){MESSAGE_GO, thread, cycle});
}

bool feedback_is_owed(const struct feedback *feedback)
{
    return feedback->unanswered != 0;
}

void feedback_flush(struct feedback *feedback)
{
    const size_t size = feedback->unsent_count * sizeof *feedback->unsent;
    for (size_t done = 0; done < size;) {
        const ssize_t count = write(feedback->fd, (uint8_t *)feedback->unsent + done, size - done);
        if (count < 0 && errno != EINTR)
            break;
        done += count < 0 ? 0 : (size_t)count;
    }
    feedback->unsent_count = 0;
}

static const struct tp_event *find_event(const struct tp_batch *batch, enum tp_event_kind kind)
{
    for (uint32_t i = batch->event_count; i-- > 0;)
        if (batch->events[i].kind == kind)
            return &batch->events[i];
    return NULL;
}

void feedback_hear(struct feedback *feedback, const struct tp_batch *batch)
{
    if (feedback->unanswered && find_event(batch, TP_EVENT_ANSWERED))
        feedback->unanswered--;
}

const struct tp_event *batch_pause(const struct tp_batch *batch)
{
    return find_event(batch, TP_EVENT_PAUSE);
}

uint64_t batch_idle_until(const struct tp_batch *batch)
{
    const struct tp_event *idle = find_event(batch, TP_EVENT_IDLE);
    return idle && idle->argument_count ? idle->arguments[0] : 0;
}

static void add_paused(struct feedback *feedback, struct paused_thread paused)
{
    RESERVE(feedback->paused, feedback->paused_capacity, feedback->paused_count + 1);
    size_t at = feedback->paused_count++;
    for (; at > 0 && feedback->paused[at - 1].cycle <= paused.cycle; at--)
        feedback->paused[at] = feedback->paused[at - 1];
    feedback->paused[at] = paused;
}

/* Queues the batch's thread by `rank` if it paused. Returns whether a thread may now continue. */
static bool note_pause(struct feedback *feedback, const struct tp_batch *batch, uint64_t rank)
{
    if (batch_pause(batch))
        add_paused(feedback, (struct paused_thread){rank, batch->thread});
    return feedback->unanswered == 0 && feedback->paused_count > 0;
}

void feedback_pace_own_cores(struct feedback *feedback, const struct tp_batch *batch,
                             uint64_t cycles)
{
    RESERVE(feedback->clocks, feedback->clock_capacity, (size_t)batch->thread + 1);
    uint64_t *clock = &feedback->clocks[batch->thread];
    const uint64_t start = batch_idle_until(batch);
    *clock = (start > *clock ? start : *clock) + cycles;
    if (note_pause(feedback, batch, *clock)) {
        const struct paused_thread *first = &feedback->paused[--feedback->paused_count];
        feedback_go(feedback, first->thread, first->cycle);
    }
}

void feedback_pace_one_core(struct feedback *feedback, const struct tp_batch *batch, uint64_t cycle)
{
    feedback->turn_used += batch->instructions;
    const bool keeps_core =
        batch->thread == feedback->turn_holder && feedback->turn_used < TURN_INSTRUCTIONS;
    if (!note_pause(feedback, batch, keeps_core ? 0 : cycle))
        return;
    const struct paused_thread *first = &feedback->paused[--feedback->paused_count];
    if (first->cycle != 0)
        feedback->turn_used = 0;
    feedback->turn_holder = first->thread;
    feedback_go(feedback, first->thread, cycle);
}

/* Draws and erases the progress line on standard error. */
#include "lib/base/progress.h"

#include <errno.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

static const double first_delay = 1.0, interval = 0.25, million = 1e6;

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC_COARSE, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

struct progress progress_start(void)
{
    const double time = now();
    return (struct progress){isatty(STDERR_FILENO), false, time, time + first_delay};
}

static bool is_in_background(void)
{
    const pid_t foreground = tcgetpgrp(STDERR_FILENO);
    return foreground > 0 && foreground != getpgrp();
}

void progress_show(struct progress *progress, uint64_t done, const char *unit, double share)
{
    if (!progress->enabled || now() < progress->due)
        return;
    const double time = now();
    progress->due = time + interval;
    if (is_in_background())
        return;
    char percent[16] = "";
    if (share >= 0)
        snprintf(percent, sizeof percent, "%.0f%%, ", 100 * share);
    const bool many = (double)done >= million / 10;
    const double count = (double)done / (many ? million : 1);
    const char *suffix = many ? "M" : "";
    /* The cursor goes back to the margin, so that other output replaces the line. */
    fprintf(stderr, "\r%s: %s%.*f%s %s, %.1f%s a second\033[K\r", program_invocation_short_name,
            percent, many, count, suffix, unit, count / (time - progress->started), suffix);
    progress->shown = true;
}

void progress_stop(struct progress *progress)
{
    if (progress->shown)
        fputs("\r\033[K", stderr);
    progress->enabled = progress->shown = false;
}

/* One point's work, as a file that a process on any node can carry out. */
#pragma once

#include "lib/base/subprocess.h"

#include <sys/stat.h>

enum { MAX_STEPS = 16 };

/* One command of a pipeline. */
struct pipeline_step {
    char *program;
    struct strings argv;
};

/* It owns its strings. Start from zeros. */
struct task {
    char *input;  /* the first step's standard input, or NULL */
    char *result; /* where the last step's report is kept */
    struct pipeline_step steps[MAX_STEPS];
    size_t step_count;
    struct strings stamps; /* of the files that the result's name was derived from */
};

void task_free(struct task *task);

/*
 * Returns a file's stamp: its size, modification time and path, which show whether it changes
 * later. The caller frees it.
 */
char *task_stamp(const char *path, const struct stat *status);

bool task_save(const struct task *task, const char *path, struct tp_error *error);

/*
 * Carries out a saved task, leaves its result or else its error, and removes the file. Returns
 * false only if it could leave neither.
 */
bool task_run_file(const char *path, struct tp_error *error);

/* The error left by the task that was saved at `path`, to be freed; or NULL. */
char *task_error(const char *path);

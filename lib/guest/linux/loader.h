/* Builds a new address space for a program: its image, its dynamic loader and its stack. */
#pragma once

#include "lib/guest/linux/path.h"

/* A request to start a program, and the address space and registers that result. */
struct launch {
    const char *path;                     /* as it was given */
    const struct resolved_path *resolved; /* where that leads */
    int fd;
    const struct text_list *arguments, *environment;

    /* Set by loader_load. */
    struct process_memory *memory;
    struct cpu cpu;
};

/* Returns 0, or a negated errno with `error` set. */
int loader_load(const struct process *process, struct launch *launch, struct tp_error *error);

/* The directory that holds the guest's libraries, to be freed; or NULL. */
char *sysroot_find(void);

/*
 * The guest's own dynamic loader searches for libraries. These two functions watch it, so that a
 * missing library can be told apart from an ordinary exit of the program.
 */
void loader_note_open(const struct syscall_state *call, int64_t result);
bool loader_gave_up(const struct guest_thread *thread, int status, struct tp_error *failure);

/* Builds a new address space for a program: its image, its dynamic loader and its stack. */
#pragma once

#include "lib/linux/path.h"

struct launch {
    const char *path;          /* as it was given */
    const struct place *place; /* where that leads */
    int fd;
    const struct text_list *arguments, *environment;

    /* Set by loader_load. */
    struct memory *memory;
    struct cpu cpu;
};

/* Returns 0, or a negated errno with `error` set. */
int loader_load(const struct process *process, struct launch *launch, struct tp_error *error);

/* The folder that holds the guest's libraries, to be freed; or NULL. */
char *sysroot_find(void);

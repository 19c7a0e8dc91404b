/*
 * Resolves the guest's paths one component at a time, so that not even a symbolic link leads to the
 * host's /proc or /sys, where the emulator's memory and descriptors are.
 */
#pragma once

#include "lib/guest/linux/file.h"

#include <limits.h>

/* The guest's name for the folder in which the emulator started, whichever that is. */
#define START_FOLDER "/proc/start/up3/up2/up1/here"

enum place_kind {
    PLACE_HOST, /* it need not exist */
    PLACE_MISSING,
    PLACE_FOLDER,
    PLACE_TEXT,
    PLACE_LINK,
    PLACE_OPEN_FILE,
};

struct place {
    enum place_kind kind;
    char name[PATH_MAX]; /* absolute, and without links */
    char host[PATH_MAX]; /* empty if the host has no such path; the target of a PLACE_LINK */
    struct file *file;   /* of a PLACE_OPEN_FILE */
};

/* These return 0 or a negated errno. `folder` is the guest's name for where a relative path starts.
 */
int path_resolve(const struct process *process, const char *folder, const char *path, bool follow,
                 struct place *place);

/*
 * For a folder's descriptor at `index` and a path after it. `flags` may hold AT_SYMLINK_NOFOLLOW
 * and AT_EMPTY_PATH.
 */
int path_argument(const struct call *call, unsigned index, uint64_t flags, struct place *place);

/* Fills in `kind` and what goes with it, if the name is one that the emulator makes up. */
bool virtual_lookup(const struct process *process, struct place *place);

/* A host descriptor for the contents of a PLACE_TEXT, or a negated errno. */
int virtual_open(const struct process *process, const char *name);
void virtual_list(const struct process *process, struct file *folder);
void folder_add_entry(struct file *folder, const char *name, uint64_t inode, uint8_t type);

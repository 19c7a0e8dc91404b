/*
 * Resolves the guest's paths one component at a time, so that not even a symbolic link leads to the
 * host's /proc or /sys, where the emulator's memory and descriptors are.
 */
#pragma once

#include "lib/guest/linux/file.h"

#include <limits.h>

/* The guest's name for the directory in which the emulator started, whichever that is. */
#define START_DIRECTORY "/proc/start/up3/up2/up1/here"

enum resolved_kind {
    RESOLVED_HOST, /* it need not exist */
    RESOLVED_MISSING,
    RESOLVED_DIRECTORY,
    RESOLVED_TEXT,
    RESOLVED_LINK,
    RESOLVED_OPEN_FILE,
};

/* What a guest path leads to: a host file, an entry made up by procfs.c, or an open file. */
struct resolved_path {
    enum resolved_kind kind;
    char name[PATH_MAX]; /* absolute, and without links */
    char host[PATH_MAX]; /* empty if the host has no such path; the target of a RESOLVED_LINK */
    struct file *file;   /* of a RESOLVED_OPEN_FILE */
};

/* These return 0 or a negated errno. `directory` is the guest's name for where a relative path
 * starts.
 */
int path_resolve(const struct process *process, const char *directory, const char *path,
                 bool follow, struct resolved_path *resolved);

/*
 * For a directory's descriptor at `index` and a path after it. `flags` may hold AT_SYMLINK_NOFOLLOW
 * and AT_EMPTY_PATH.
 */
int path_argument(const struct syscall_state *call, unsigned index, uint64_t flags,
                  struct resolved_path *resolved);

/* Fills in `kind` and what goes with it, if the name is one that the emulator makes up. */
bool procfs_lookup(const struct process *process, struct resolved_path *resolved);

/* A host descriptor for the contents of a RESOLVED_TEXT, or a negated errno. */
int procfs_open(const struct process *process, const char *name);
void procfs_list(const struct process *process, struct file *directory);
void directory_add_entry(struct file *directory, const char *name, uint64_t inode, uint8_t type);

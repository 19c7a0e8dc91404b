/* Preloaded, this makes every file system refuse O_TMPFILE, as NFS does. */
#include <errno.h>
#include <linux/fcntl.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

int openat(int folder, const char *path, int flags, unsigned mode);

int openat(int folder, const char *path, int flags, unsigned mode)
{
    if ((flags & O_TMPFILE) != O_TMPFILE)
        return (int)syscall(SYS_openat, folder, path, flags, mode);
    fputs("refused O_TMPFILE\n", stderr);
    errno = EOPNOTSUPP;
    return -1;
}

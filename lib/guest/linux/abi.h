/*
 * The constants in which Linux on SPARC differs from the host. Within lib/guest/linux, error
 * numbers are the host's; they are converted on return to the guest.
 */
#pragma once

#include "lib/base/arithmetic.h"

#include <endian.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum guest_signal {
    GUEST_SIGILL = 4,
    GUEST_SIGTRAP = 5,
    GUEST_SIGEMT = 7,
    GUEST_SIGFPE = 8,
    GUEST_SIGKILL = 9,
    GUEST_SIGBUS = 10,
    GUEST_SIGSEGV = 11,
    GUEST_SIGPIPE = 13,
    GUEST_SIGALRM = 14,
    GUEST_SIGURG = 16,
    GUEST_SIGSTOP = 17,
    GUEST_SIGTSTP = 18,
    GUEST_SIGCONT = 19,
    GUEST_SIGCHLD = 20,
    GUEST_SIGTTIN = 21,
    GUEST_SIGTTOU = 22,
    GUEST_SIGVTALRM = 26,
    GUEST_SIGPROF = 27,
    GUEST_SIGWINCH = 28,
    GUEST_SIGRTMIN = 32,
    GUEST_SIGNAL_COUNT = 64,
};

enum guest_open_flag {
    GUEST_O_APPEND = 0x8,
    GUEST_O_CREAT = 0x200,
    GUEST_O_TRUNC = 0x400,
    GUEST_O_EXCL = 0x800,
    GUEST_O_NONBLOCK = 0x4000,
    GUEST_O_DIRECTORY = 0x10000,
    GUEST_O_NOFOLLOW = 0x20000,
    GUEST_O_CLOEXEC = 0x400000,
    GUEST_O_PATH = 0x1000000,
    GUEST_O_TMPFILE = 0x2000000,
};

enum guest_rlimit {
    GUEST_RLIMIT_STACK = 3,
    GUEST_RLIMIT_CORE = 4,
    GUEST_RLIMIT_NOFILE = 6,
    GUEST_RLIMIT_NPROC = 7,
    GUEST_RLIMIT_COUNT = 16,
};

/* Fixed properties of the emulated machine. */
enum {
    GUEST_UID = 1000, /* and gid */
    GUEST_FIRST_PID = 1000,
    GUEST_BOOT_TIME = 1000000000, /* seconds since 1970 */
    GUEST_CLOCK_TICKS = 100,      /* per second */
    NANOSECONDS = 1000000000,     /* per second; an instruction takes one */
};

int guest_errno(int host_errno);

/* Returns a name such as "SIGSEGV". All real-time signals share one description. */
const char *guest_signal_name(int signal);
int host_signal(int signal);

/* A big-endian member of a guest structure. */
struct abi_field {
    uint16_t offset;
    uint8_t size; /* zero if this layout lacks it */
};

static inline uint64_t get_big_endian(const uint8_t *bytes, size_t size)
{
    uint64_t value = 0;
    if (size == sizeof value)
        return be64toh(*(uint64_t *)memcpy(&value, bytes, sizeof value));
    for (size_t i = 0; i < size; i++)
        value = value << 8 | bytes[i];
    return value;
}

static inline void put_big_endian(uint8_t *bytes, size_t size, uint64_t value)
{
    if (size == sizeof value) {
        memcpy(bytes, &(uint64_t){htobe64(value)}, sizeof value);
        return;
    }
    for (size_t i = size; i-- > 0; value >>= 8)
        bytes[i] = (uint8_t)value;
}

static inline int64_t sign_extend_word(uint64_t value, size_t size)
{
    return size == 4 ? (int32_t)value : (int64_t)value;
}

/* System calls: one table drives dispatch, the decoding of arguments and --strace. */
#pragma once

#include "lib/guest/linux/kernel.h"

#include <errno.h>

/* A handler returns a value, a negated errno of the host, or one of these. */
enum special_result {
    RESULT_BLOCKED = -1000,
    RESULT_RESTART = -1001, /* interrupted: EINTR unless the signal's action restarts calls */
    RESULT_RESTART_ALWAYS = -1002,
    RESULT_REGISTERS_SET = -1003,
};

/* The letters of a row's format. A handler sees each argument widened to 64 bits. */
enum argument_format {
    ARGUMENT_INT = 'i',
    ARGUMENT_LONG = 'l',
    ARGUMENT_SIZE = 'u',
    ARGUMENT_OFFSET = 'q', /* two registers in a 32-bit call */
    ARGUMENT_HEX = 'x',
    ARGUMENT_MODE = 'o',
    ARGUMENT_TEXT = 's',
    ARGUMENT_DATA = 'b', /* its size comes next */
    ARGUMENT_DIRECTORY = 'd',
    ARGUMENT_SIGNAL = 'g',

    /* These take no register. They let an older call use the handler of its *at form. */
    IMPLIED_CURRENT_DIRECTORY = 'C',
    IMPLIED_NO_FOLLOW = 'N',
    IMPLIED_REMOVE_DIRECTORY = 'R',
};

enum syscall_trait { SYSCALL_32_ONLY = 1, SYSCALL_WIDE = 2, SYSCALL_GIVES_ADDRESS = 4 };

typedef int64_t syscall_handler(struct syscall_state *call);

struct syscall {
    const char *name;
    const char *format; /* arguments past its end are zero */
    syscall_handler *handler;
    unsigned traits;
};

/* The row is empty for a number that Linux does not have. */
const struct syscall *syscall_find(uint32_t number, bool is_32_bit);

/* The thread is at its trap, and stays there until the call is over. */
void syscall_begin(struct guest_thread *thread, bool is_32_bit);
void syscall_continue(struct guest_thread *thread);
void syscall_return(struct guest_thread *thread, int64_t result);
void syscall_note_no_return(struct guest_thread *thread);

void strace_begin(struct syscall_state *call);
void strace_end(struct syscall_state *call, int64_t result, bool returns);

/*
 * Blocks the thread, or returns `if_interrupted` if a signal is pending. A handler should return
 * this function's result.
 */
int64_t call_wait(struct syscall_state *call, const struct wait_reason *wait,
                  int64_t if_interrupted);

static inline bool call_timed_out(const struct syscall_state *call)
{
    return call->deadline <= kernel_now(call->kernel);
}

static inline int64_t host_result(int64_t result)
{
    return result < 0 ? -errno : result;
}

/* Whether a user or group id is the guest's own, or the one that means "no change". */
static inline bool is_own_id(uint64_t id)
{
    return id == GUEST_UID || id == UINT16_MAX || (uint32_t)id == UINT32_MAX;
}

/* clock.c */
syscall_handler sys_clock_gettime, sys_clock_getres, sys_gettimeofday, sys_time, sys_times,
    sys_getrusage, sys_nanosleep, sys_clock_nanosleep;

/* clone.c */
syscall_handler sys_clone, sys_fork, sys_vfork, sys_wait4, sys_waitid;

/* file_control.c */
syscall_handler sys_fcntl, sys_flock, sys_ftruncate, sys_fallocate, sys_fsync, sys_fadvise,
    sys_fchmod, sys_fchown;

/* descriptors.c */
syscall_handler sys_close, sys_close_range, sys_dup, sys_dup3, sys_dup2;

/* exec.c */
syscall_handler sys_execveat;

/* directory.c */
syscall_handler sys_getdents;

/* futex.c */
syscall_handler sys_futex, sys_set_robust_list, sys_set_tid_address;

/* identity.c */
syscall_handler sys_succeed, sys_not_permitted, sys_not_supported, sys_absent, sys_getpid,
    sys_gettid, sys_getppid, sys_getuid, sys_getresuid, sys_setuid, sys_getpgid, sys_setpgid,
    sys_getsid, sys_setsid, sys_uname, sys_getpagesize, sys_sysinfo, sys_getrandom, sys_prctl,
    sys_getrlimit, sys_setrlimit, sys_prlimit, sys_sched_yield, sys_sched_getaffinity, sys_getcpu,
    sys_sched_getparam, sys_sched_setscheduler, sys_sched_get_priority_min,
    sys_sched_get_priority_max, sys_getpriority;

/* io.c */
syscall_handler sys_read, sys_write, sys_pread, sys_pwrite, sys_readv, sys_writev, sys_preadv,
    sys_pwritev, sys_sendto, sys_recvfrom, sys_lseek, sys_llseek, sys_copy_between_files;

/* ioctl.c */
syscall_handler sys_ioctl;

/* mmap.c */
syscall_handler sys_brk, sys_mmap, sys_mmap2, sys_munmap, sys_mprotect, sys_madvise, sys_msync,
    sys_mincore, sys_mremap;

/* path_calls.c */
syscall_handler sys_mkdirat, sys_mknodat, sys_unlinkat, sys_renameat, sys_linkat, sys_symlinkat,
    sys_readlinkat, sys_faccessat, sys_fchmodat, sys_fchownat, sys_truncate, sys_umask, sys_chdir,
    sys_fchdir, sys_getcwd;

/* open.c */
syscall_handler sys_openat, sys_creat, sys_memfd_create;

/* pipe.c */
syscall_handler sys_pipe, sys_pipe2, sys_socketpair, sys_shutdown, sys_socket,
    sys_other_socket_call, sys_socketcall, sys_eventfd;

/* poll.c */
syscall_handler sys_poll, sys_ppoll, sys_select, sys_pselect;

/* process.c */
syscall_handler sys_exit_group, sys_exit;

/* signal_calls.c */
syscall_handler sys_rt_sigaction, sys_rt_sigprocmask, sys_rt_sigpending, sys_pause,
    sys_rt_sigsuspend, sys_rt_sigtimedwait, sys_sigaltstack, sys_kill, sys_tkill, sys_tgkill,
    sys_rt_sigqueueinfo, sys_rt_tgsigqueueinfo;

/* signal_frame.c */
syscall_handler sys_rt_sigreturn, sys_sigreturn;

/* stat.c */
syscall_handler sys_fstat, sys_fstatat, sys_statx, sys_statfs, sys_fstatfs, sys_utimensat;

/* timers.c */
syscall_handler sys_setitimer, sys_getitimer, sys_alarm, sys_timer_create, sys_timer_settime,
    sys_timer_gettime, sys_timer_getoverrun, sys_timer_delete;

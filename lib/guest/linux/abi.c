/* Converts error and signal numbers between the host and Linux on SPARC. */
#include "lib/guest/linux/abi.h"

#include "lib/base/alloc.h"

#include <errno.h>
#include <signal.h>

/* Up to ERANGE every Linux agrees. */
static const uint8_t guest_errnos[] = {
    [EINPROGRESS] = 36,
    [EALREADY] = 37,
    [ENOTSOCK] = 38,
    [EDESTADDRREQ] = 39,
    [EMSGSIZE] = 40,
    [EPROTOTYPE] = 41,
    [ENOPROTOOPT] = 42,
    [EPROTONOSUPPORT] = 43,
    [ESOCKTNOSUPPORT] = 44,
    [EOPNOTSUPP] = 45,
    [EPFNOSUPPORT] = 46,
    [EAFNOSUPPORT] = 47,
    [EADDRINUSE] = 48,
    [EADDRNOTAVAIL] = 49,
    [ENETDOWN] = 50,
    [ENETUNREACH] = 51,
    [ENETRESET] = 52,
    [ECONNABORTED] = 53,
    [ECONNRESET] = 54,
    [ENOBUFS] = 55,
    [EISCONN] = 56,
    [ENOTCONN] = 57,
    [ESHUTDOWN] = 58,
    [ETOOMANYREFS] = 59,
    [ETIMEDOUT] = 60,
    [ECONNREFUSED] = 61,
    [ELOOP] = 62,
    [ENAMETOOLONG] = 63,
    [EHOSTDOWN] = 64,
    [EHOSTUNREACH] = 65,
    [ENOTEMPTY] = 66,
    [EUSERS] = 68,
    [EDQUOT] = 69,
    [ESTALE] = 70,
    [EREMOTE] = 71,
    [ENOSTR] = 72,
    [ETIME] = 73,
    [ENOSR] = 74,
    [ENOMSG] = 75,
    [EBADMSG] = 76,
    [EIDRM] = 77,
    [EDEADLK] = 78,
    [ENOLCK] = 79,
    [ENONET] = 80,
    [ENOLINK] = 82,
    [EADV] = 83,
    [ESRMNT] = 84,
    [ECOMM] = 85,
    [EPROTO] = 86,
    [EMULTIHOP] = 87,
    [EDOTDOT] = 88,
    [EREMCHG] = 89,
    [ENOSYS] = 90,
    [ESTRPIPE] = 91,
    [EOVERFLOW] = 92,
    [EBADFD] = 93,
    [ECHRNG] = 94,
    [EL2NSYNC] = 95,
    [EL3HLT] = 96,
    [EL3RST] = 97,
    [ELNRNG] = 98,
    [EUNATCH] = 99,
    [ENOCSI] = 100,
    [EL2HLT] = 101,
    [EBADE] = 102,
    [EBADR] = 103,
    [EXFULL] = 104,
    [ENOANO] = 105,
    [EBADRQC] = 106,
    [EBADSLT] = 107,
    [EBFONT] = 109,
    [ELIBEXEC] = 110,
    [ENODATA] = 111,
    [ELIBBAD] = 112,
    [ENOPKG] = 113,
    [ELIBACC] = 114,
    [ENOTUNIQ] = 115,
    [ERESTART] = 116,
    [EUCLEAN] = 117,
    [ENOTNAM] = 118,
    [ENAVAIL] = 119,
    [EISNAM] = 120,
    [EREMOTEIO] = 121,
    [EILSEQ] = 122,
    [ELIBMAX] = 123,
    [ELIBSCN] = 124,
    [ENOMEDIUM] = 125,
    [EMEDIUMTYPE] = 126,
    [ECANCELED] = 127,
    [ENOKEY] = 128,
    [EKEYEXPIRED] = 129,
    [EKEYREVOKED] = 130,
    [EKEYREJECTED] = 131,
    [EOWNERDEAD] = 132,
    [ENOTRECOVERABLE] = 133,
    [ERFKILL] = 134,
    [EHWPOISON] = 135,
};

int guest_errno(int host_errno)
{
    if (host_errno <= ERANGE)
        return host_errno;
    const bool known = (size_t)host_errno < COUNT_OF(guest_errnos) && guest_errnos[host_errno];
    return known ? guest_errnos[host_errno] : EIO;
}

/* In the guest's order, from 1. Few hosts have SIGEMT, so it passes as the nearest kind of trap. */
static const struct {
    const char *name;
    int host;
} signals[GUEST_SIGRTMIN - 1] = {
    {"SIGHUP", SIGHUP},   {"SIGINT", SIGINT},       {"SIGQUIT", SIGQUIT}, {"SIGILL", SIGILL},
    {"SIGTRAP", SIGTRAP}, {"SIGABRT", SIGABRT},     {"SIGEMT", SIGTRAP},  {"SIGFPE", SIGFPE},
    {"SIGKILL", SIGKILL}, {"SIGBUS", SIGBUS},       {"SIGSEGV", SIGSEGV}, {"SIGSYS", SIGSYS},
    {"SIGPIPE", SIGPIPE}, {"SIGALRM", SIGALRM},     {"SIGTERM", SIGTERM}, {"SIGURG", SIGURG},
    {"SIGSTOP", SIGSTOP}, {"SIGTSTP", SIGTSTP},     {"SIGCONT", SIGCONT}, {"SIGCHLD", SIGCHLD},
    {"SIGTTIN", SIGTTIN}, {"SIGTTOU", SIGTTOU},     {"SIGIO", SIGIO},     {"SIGXCPU", SIGXCPU},
    {"SIGXFSZ", SIGXFSZ}, {"SIGVTALRM", SIGVTALRM}, {"SIGPROF", SIGPROF}, {"SIGWINCH", SIGWINCH},
    {"SIGPWR", SIGPWR},   {"SIGUSR1", SIGUSR1},     {"SIGUSR2", SIGUSR2},
};

const char *guest_signal_name(int signal)
{
    return signal > 0 && signal < GUEST_SIGRTMIN ? signals[signal - 1].name : "a real-time signal";
}

int host_signal(int signal)
{
    return signal > 0 && signal < GUEST_SIGRTMIN ? signals[signal - 1].host : signal;
}

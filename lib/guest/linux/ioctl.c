/* Implements the ioctl requests that apply to any file, and those for terminals. */
#include "lib/base/alloc.h"
#include "lib/guest/linux/file.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"

#include <errno.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#define GUEST_TCGETS 0x40245408U
#define GUEST_TCSETS 0x80245409U
#define GUEST_TCSETSW 0x8024540aU
#define GUEST_TCSETSF 0x8024540bU
#define GUEST_TIOCGWINSZ 0x40087468U
#define GUEST_TIOCGPGRP 0x40047483U
#define GUEST_FIONREAD 0x4004667fU
#define GUEST_FIONBIO 0x8004667eU
#define GUEST_FIOCLEX 0x20006601U
#define GUEST_FIONCLEX 0x20006602U

enum { TERMIOS_SIZE = 36, CHARACTERS_AT = 17, NO_CHARACTER = NCCS - 1 };

/* Where the host keeps each of the guest's control characters. Two slots have two meanings. */
static size_t host_character(size_t guest, bool canonical)
{
    static const uint8_t places[] = {VINTR,    VQUIT,    VERASE,  VKILL, VEOF,  VEOL,
                                     VEOL2,    VSWTC,    VSTART,  VSTOP, VSUSP, NO_CHARACTER,
                                     VREPRINT, VDISCARD, VWERASE, VLNEXT};
    const size_t place = guest < COUNT_OF(places) ? places[guest] : NO_CHARACTER;
    if (!canonical && (place == VEOF || place == VEOL))
        return place == VEOF ? VMIN : VTIME;
    return place;
}

/* SPARC's mode bits are those of most hosts. `when` is for tcsetattr, or negative to read. */
static int64_t terminal_modes(const struct syscall_state *call, int fd, int when)
{
    struct termios modes;
    uint8_t bytes[TERMIOS_SIZE] = {0};
    if (tcgetattr(fd, &modes) != 0)
        return -errno;
    if (when >= 0 && user_read(call->thread, call->arguments[2], bytes, sizeof bytes) < 0)
        return -EFAULT;
    tcflag_t *const flags[] = {&modes.c_iflag, &modes.c_oflag, &modes.c_cflag, &modes.c_lflag};
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        if (when < 0)
            put_big_endian(bytes + 4 * i, 4, *flags[i]);
        *flags[i] = (tcflag_t)get_big_endian(bytes + 4 * i, 4);
    }
    for (size_t i = 0; i < TERMIOS_SIZE - CHARACTERS_AT; i++) {
        cc_t *character = &modes.c_cc[host_character(i, modes.c_lflag & ICANON)];
        if (when < 0)
            bytes[CHARACTERS_AT + i] = *character;
        *character = bytes[CHARACTERS_AT + i];
    }
    return when < 0 ? user_write(call->thread, call->arguments[2], bytes, sizeof bytes)
                    : host_result(tcsetattr(fd, when, &modes));
}

static int64_t control_terminal(const struct syscall_state *call, int fd, uint32_t request)
{
    struct winsize size;
    switch (request) {
    case GUEST_TCGETS:
        return terminal_modes(call, fd, -1);
    case GUEST_TCSETS:
        return terminal_modes(call, fd, TCSANOW);
    case GUEST_TCSETSW:
        return terminal_modes(call, fd, TCSADRAIN);
    case GUEST_TCSETSF:
        return terminal_modes(call, fd, TCSAFLUSH);
    case GUEST_TIOCGPGRP:
        return user_put(call->thread, call->arguments[2], 4, (uint64_t)call->process->group);
    case GUEST_TIOCGWINSZ:
        if (ioctl(fd, TIOCGWINSZ, &size) != 0)
            return -errno;
        return user_write_numbers(call->thread, call->arguments[2], 2,
                                  (uint64_t[]){size.ws_row, size.ws_col, 0, 0}, 4);
    default:
        return -ENOTTY;
    }
}

static uint64_t bytes_available(const struct file *file)
{
    int count = 0;
    if (file->kind == FILE_REGULAR || file->kind == FILE_TERMINAL)
        ioctl(file->fd, FIONREAD, &count);
    return (uint64_t)count + pipe_available(file);
}

int64_t sys_ioctl(struct syscall_state *call)
{
    struct file *file = file_argument(call, 0);
    const uint32_t request = (uint32_t)call->arguments[1];
    uint64_t value;
    if (!file)
        return -EBADF;
    switch (request) {
    case GUEST_FIONREAD:
        return user_put(call->thread, call->arguments[2], 4, bytes_available(file));
    case GUEST_FIONBIO:
        if (user_read_numbers(call->thread, call->arguments[2], 4, &value, 1) < 0)
            return -EFAULT;
        file->flags = (file->flags & ~(unsigned)GUEST_O_NONBLOCK) | (value ? GUEST_O_NONBLOCK : 0);
        return 0;
    case GUEST_FIOCLEX:
    case GUEST_FIONCLEX:
        call->process->descriptors[call->arguments[0]].close_on_exec = request == GUEST_FIOCLEX;
        return 0;
    default:
        return file->kind == FILE_TERMINAL ? control_terminal(call, file->fd, request) : -ENOTTY;
    }
}

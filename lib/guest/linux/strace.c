/* Prints system calls as they end. */
#include "lib/base/arithmetic.h"
#include "lib/guest/linux/syscall.h"
#include "lib/guest/linux/user.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SHOWN_TEXT = 256, SHOWN_DATA = 32 };

static void print_quoted(FILE *out, const char *bytes, size_t size, bool is_cut)
{
    fputc('"', out);
    for (size_t i = 0; i < size; i++) {
        const uint8_t byte = (uint8_t)bytes[i];
        if (byte == '\n')
            fputs("\\n", out);
        else if (byte < ' ' || byte > '~')
            fprintf(out, "\\x%02x", byte);
        else
            fprintf(out, "%s%c", byte == '"' || byte == '\\' ? "\\" : "", byte);
    }
    fputs(is_cut ? "\"..." : "\"", out);
}

/* False if the guest's memory does not hold it. */
static bool print_contents(FILE *out, const struct syscall_state *call, size_t index)
{
    char bytes[SHOWN_TEXT];
    if (call->row->format[index] == ARGUMENT_TEXT) {
        const int result =
            user_read_text(call->thread, call->arguments[index], bytes, sizeof bytes);
        if (result != -EFAULT)
            print_quoted(out, bytes, strlen(bytes), result < 0);
        return result != -EFAULT;
    }
    const uint64_t size = call->arguments[index + 1], shown = min(size, SHOWN_DATA);
    if (user_read(call->thread, call->arguments[index], bytes, shown) < 0)
        return false;
    print_quoted(out, bytes, shown, shown < size);
    return true;
}

static void print_argument(FILE *out, const struct syscall_state *call, size_t index)
{
    const uint64_t value = call->arguments[index];
    const char format = call->row->format[index];
    if ((format == ARGUMENT_TEXT || format == ARGUMENT_DATA) && print_contents(out, call, index))
        return;
    if (format == ARGUMENT_DIRECTORY && (int)value == AT_FDCWD)
        fputs("AT_FDCWD", out);
    else if (format == ARGUMENT_SIGNAL && value > 0 && value < GUEST_SIGRTMIN)
        fputs(guest_signal_name((int)value), out);
    else if (format == ARGUMENT_MODE)
        fprintf(out, "%#" PRIo64, value);
    else if (format == ARGUMENT_SIZE)
        fprintf(out, "%" PRIu64, value);
    else if (format == ARGUMENT_HEX || format == ARGUMENT_TEXT || format == ARGUMENT_DATA)
        fprintf(out, "%#" PRIx64, value);
    else
        fprintf(out, "%" PRId64, (int64_t)value);
}

void strace_begin(struct syscall_state *call)
{
    size_t size;
    FILE *out = open_memstream(&call->description, &size);
    if (!out)
        fail("out of memory");
    if (call->row->name)
        fprintf(out, "%s(", call->row->name);
    else
        fprintf(out, "syscall_%u(", call->number);
    const char *format = call->row->format ? call->row->format : "", *separator = "";
    for (size_t i = 0; format[i]; i++) {
        if (format[i] == IMPLIED_CURRENT_DIRECTORY || format[i] == IMPLIED_NO_FOLLOW ||
            format[i] == IMPLIED_REMOVE_DIRECTORY)
            continue;
        fputs(separator, out);
        print_argument(out, call, i);
        separator = ", ";
    }
    fputs(call->row->format ? ")" : "...)", out);
    fclose(out);
}

void strace_end(struct syscall_state *call, int64_t result, bool returns)
{
    char outcome[128] = "?";
    if (result < 0)
        snprintf(outcome, sizeof outcome, "-1 %s (%s)", strerrorname_np((int)-result),
                 strerror((int)-result));
    else if (returns)
        snprintf(outcome, sizeof outcome,
                 call->row->traits & SYSCALL_GIVES_ADDRESS ? "%#" PRIx64 : "%" PRIu64,
                 (uint64_t)result);
    fprintf(stderr, "[%u] %s = %s\n", call->thread->number, call->description, outcome);
    free(call->description);
    call->description = NULL;
}

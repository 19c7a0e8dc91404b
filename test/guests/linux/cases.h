/* A guest that holds many cases runs those named by its arguments, or all of them. */
#pragma once

#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define EXPECT(condition) expect((condition), #condition, __LINE__)
#define EXPECT_ERROR(call, number) expect((long)(call) == -1 && errno == (number), #call, __LINE__)

struct guest_case {
    const char *name;
    void (*run)(void);
};

static inline void expect(bool holds, const char *text, int line)
{
    if (holds)
        return;
    fprintf(stderr, "line %d: %s is wrong; errno is %d\n", line, text, errno);
    _exit(99);
}

static inline int wait_status(pid_t child)
{
    int status = -1;
    EXPECT(waitpid(child, &status, 0) == child);
    return status;
}

/* `cases` ends with a NULL name. */
static inline int run_cases(const struct guest_case *cases, int argc, char **argv)
{
    int count = 0;
    for (; cases->name; cases++) {
        bool wanted = argc == 1;
        for (int i = 1; i < argc; i++)
            wanted |= strcmp(argv[i], cases->name) == 0;
        if (wanted)
            cases->run();
        count += wanted;
    }
    EXPECT(argc == 1 || count == argc - 1);
    puts("passed");
    return 0;
}

/* Assertions for C tests. A test program prints TAP, which test/run counts. */
#pragma once

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) check_true((condition), #condition, __FILE__, __LINE__)
#define CHECK_EQUAL(actual, expected)                                                              \
    check_equal((uint64_t)(actual), (uint64_t)(expected), #actual, __FILE__, __LINE__)
#define CHECK_CONTAINS(text, part) check_contains((text), (part), __FILE__, __LINE__)
#define RUN(test) check_run((test), #test)

enum { CHECK_MESSAGES_PER_TEST = 10 };

static unsigned check_failures, check_tests, check_failed_tests;

/* Counts a failure and says whether it is early enough in its test to be worth printing. */
static inline bool check_failed(void)
{
    return ++check_failures <= CHECK_MESSAGES_PER_TEST;
}

static inline bool check_true(bool holds, const char *text, const char *file, int line)
{
    if (!holds && check_failed())
        printf("# %s:%d: %s is false\n", file, line, text);
    return holds;
}

static inline bool check_equal(uint64_t actual, uint64_t expected, const char *text,
                               const char *file, int line)
{
    if (actual != expected && check_failed())
        printf("# %s:%d: %s is %" PRIu64 " (%#" PRIx64 "), not %" PRIu64 " (%#" PRIx64 ")\n", file,
               line, text, actual, actual, expected, expected);
    return actual == expected;
}

static inline bool check_contains(const char *text, const char *part, const char *file, int line)
{
    const bool found = strstr(text, part) != NULL;
    if (!found && check_failed())
        printf("# %s:%d: \"%s\" lacks \"%s\"\n", file, line, text, part);
    return found;
}

static inline void check_run(void (*test)(void), const char *name)
{
    check_failures = 0;
    test();
    check_failed_tests += check_failures > 0;
    printf("%s %u %s\n", check_failures ? "not ok" : "ok", ++check_tests, name);
    fflush(stdout);
}

/* The value for main to return. */
static inline int check_finish(void)
{
    printf("1..%u\n", check_tests);
    return check_failed_tests ? EXIT_FAILURE : EXIT_SUCCESS;
}

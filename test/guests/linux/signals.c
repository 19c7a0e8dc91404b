/* Signals, timers, long jumps and contexts. */
#include "cases.h"

#include <fenv.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <time.h>
#include <ucontext.h>

typedef void info_handler(int, siginfo_t *, void *);

static volatile sig_atomic_t caught;
static siginfo_t last;
static sigjmp_buf escape;
static volatile double noise = 1.5;

static void handle(int signal, info_handler *handler, int flags)
{
    const struct sigaction action = {.sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags};
    EXPECT(sigaction(signal, &action, NULL) == 0);
    caught = 0;
}

/* Uses every register window, and some floating-point registers. */
static __attribute__((noinline)) unsigned long descend(unsigned depth, void (*bottom)(void))
{
    if (depth == 0) {
        noise = noise * 1.0001 + 0.5;
        if (bottom)
            bottom();
        return 1;
    }
    volatile unsigned long own = depth * 2654435761UL;
    const unsigned long below = descend(depth - 1, bottom);
    return below * 31 + own;
}

static void note(int signal, siginfo_t *info, void *context)
{
    (void)context;
    EXPECT(signal == info->si_signo);
    last = *info;
    caught++;
    descend(12, NULL);
}

static void note_and_leave(int signal, siginfo_t *info, void *context)
{
    note(signal, info, context);
    siglongjmp(escape, 1);
}

static void count(int signal)
{
    caught += signal == SIGUSR2;
}

static sigset_t only(int signal)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, signal);
    return set;
}

static void masks(void)
{
    sigset_t set = only(SIGUSR1), pending, none = only(SIGHUP);
    handle(SIGUSR1, note, 0);
    EXPECT(sigprocmask(SIG_BLOCK, &set, NULL) == 0 && !raise(SIGUSR1) && !raise(SIGUSR1));
    EXPECT(caught == 0 && sigpending(&pending) == 0 && sigismember(&pending, SIGUSR1));
    EXPECT_ERROR(sigsuspend(&none), EINTR);
    EXPECT(caught == 1 && last.si_pid == getpid() && kill(getpid(), SIGUSR1) == 0 && caught == 1);
    EXPECT(sigprocmask(SIG_UNBLOCK, &set, NULL) == 0 && caught == 2 && last.si_code == SI_USER);
    EXPECT(signal(SIGUSR2, count) != SIG_ERR && raise(SIGUSR2) == 0 && caught == 3);
    struct sigaction action;
    handle(SIGUSR1, note, SA_RESETHAND);
    EXPECT(!raise(SIGUSR1) && !sigaction(SIGUSR1, NULL, &action) && action.sa_handler == SIG_DFL);
    EXPECT_ERROR(sigaction(SIGKILL, &action, NULL), EINVAL);
}

static void queues(void)
{
    const sigset_t set = only(SIGRTMIN + 3);
    siginfo_t info;
    EXPECT(sigprocmask(SIG_BLOCK, &set, NULL) == 0);
    for (int i = 1; i <= 3; i++)
        EXPECT(sigqueue(getpid(), SIGRTMIN + 3, (union sigval){.sival_int = i}) == 0);
    for (int i = 1; i <= 3; i++)
        EXPECT(sigwaitinfo(&set, &info) == SIGRTMIN + 3 && info.si_value.sival_int == i);
    EXPECT_ERROR(sigtimedwait(&set, &info, &(struct timespec){0, 1000}), EAGAIN);
}

static void set_timer(int which, suseconds_t first, suseconds_t then)
{
    EXPECT(setitimer(which, &(struct itimerval){{0, then}, {0, first}}, NULL) == 0);
}

static int wake_fd;

static void write_a_byte(int signal, siginfo_t *info, void *context)
{
    note(signal, info, context);
    EXPECT(write(wake_fd, "x", 1) == 1);
}

static void interruptions(void)
{
    int ends[2];
    char byte;
    struct timespec left;
    EXPECT(pipe(ends) == 0);
    wake_fd = ends[1];
    handle(SIGALRM, note, 0);
    set_timer(ITIMER_REAL, 20000, 20000);
    EXPECT_ERROR(read(ends[0], &byte, 1), EINTR);
    EXPECT_ERROR(nanosleep(&(struct timespec){100, 0}, &left), EINTR);
    EXPECT(left.tv_sec > 90 && left.tv_sec < 100);
    handle(SIGALRM, write_a_byte, SA_RESTART);
    EXPECT(read(ends[0], &byte, 1) == 1 && caught > 0);
    set_timer(ITIMER_REAL, 0, 0);
    EXPECT(alarm(50) == 0 && alarm(0) == 50);
}

static void timers(void)
{
    timer_t timer;
    struct sigevent event = {
        .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGUSR1, .sigev_value.sival_int = 7};
    struct timespec before, after;
    handle(SIGUSR1, note, 0);
    EXPECT(!clock_gettime(CLOCK_REALTIME, &before) &&
           !timer_create(CLOCK_REALTIME, &event, &timer));
    const struct itimerspec in_a_day = {{86400, 0}, {before.tv_sec + 86400, before.tv_nsec}};
    EXPECT(timer_settime(timer, TIMER_ABSTIME, &in_a_day, NULL) == 0);
    while (caught < 3)
        pause();
    EXPECT(clock_gettime(CLOCK_REALTIME, &after) == 0 && after.tv_sec - before.tv_sec == 3 * 86400);
    EXPECT(last.si_code == SI_TIMER && last.si_value.sival_int == 7 && timer_delete(timer) == 0);
    handle(SIGPROF, note, 0);
    set_timer(ITIMER_PROF, 100, 0);
    EXPECT(sleep(5) == 0 && caught == 0);
    while (!caught)
        descend(3, NULL);
}

static __attribute__((noinline)) double compute(void)
{
    double sum = 0;
    for (unsigned i = 1; i < 3000; i++)
        sum += (double)(descend(i % 20, NULL) % 1000) / i;
    return sum;
}

/* Handlers that come at any point leave the interrupted registers and windows as they were. */
static void transparency(void)
{
    const double expected = compute();
    handle(SIGALRM, note, 0);
    set_timer(ITIMER_REAL, 3, 3);
    EXPECT(compute() == expected && caught > 100);
    set_timer(ITIMER_REAL, 0, 0);
}

static void expect_fault(void (*cause)(void), int signal, int code)
{
    handle(signal, note_and_leave, SA_ONSTACK);
    if (!sigsetjmp(escape, 1))
        descend(10, cause);
    EXPECT(caught == 1 && (code == 0 || last.si_code == code));
}

static char *volatile target;

static void store_word(void)
{
    __asm__ volatile("st %%g0, [%0]" : : "r"(target) : "memory");
}

static void unprotect(int signal, siginfo_t *info, void *context)
{
    note(signal, info, context);
    EXPECT(mprotect(target, 8192, PROT_READ | PROT_WRITE) == 0);
}

static void memory_faults(void)
{
    target = mmap(NULL, 8192, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    expect_fault(store_word, SIGSEGV, SEGV_ACCERR);
    EXPECT(last.si_addr == target);
    handle(SIGSEGV, unprotect, 0);
    EXPECT(descend(10, store_word) == descend(10, NULL) && caught == 1);
    target++;
    expect_fault(store_word, SIGBUS, BUS_ADRALN);
    EXPECT(munmap(--target, 8192) == 0);
    expect_fault(store_word, SIGSEGV, SEGV_MAPERR);
}

static void divide(void)
{
    __asm__ volatile("udiv %g0, %g0, %g0");
}

static void illegal(void)
{
    __asm__ volatile(".word 0");
}

static void breakpoint(void)
{
    __asm__ volatile("ta 1");
}

static void unassigned_trap(void)
{
    __asm__ volatile("ta 5");
}

static void undefined_asi(void)
{
    __asm__ volatile(".word 0xec895256" : : : "l6");
}

static void tag_overflow(void)
{
    __asm__ volatile("taddcctv %%g0, 1, %%g0" : : : "cc");
}

static void float_overflow(void)
{
    feenableexcept(FE_OVERFLOW);
    noise = 1e300;
    noise = noise * noise;
}

static void traps(void)
{
    expect_fault(divide, SIGFPE, FPE_INTDIV);
    expect_fault(illegal, SIGILL, ILL_ILLOPC);
    expect_fault(breakpoint, SIGTRAP, TRAP_BRKPT);
    expect_fault(unassigned_trap, SIGILL, ILL_ILLTRP);
    expect_fault(undefined_asi, SIGSEGV, 0);
    expect_fault(tag_overflow, SIGEMT, 0);
    expect_fault(float_overflow, SIGFPE, FPE_FLTOVF);
    fedisableexcept(FE_ALL_EXCEPT);
    noise = 1.5;
}

static void recurse(void)
{
    descend(UINT32_MAX, NULL);
}

static char other_stack[1 << 16] __attribute__((aligned(16)));

static void overflow(void)
{
    stack_t stack = {.ss_sp = other_stack, .ss_size = sizeof other_stack};
    EXPECT(sigaltstack(&stack, NULL) == 0);
    expect_fault(recurse, SIGSEGV, 0);
    EXPECT(sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, &stack) == 0 && stack.ss_flags == 0);
}

static void jump_out(void)
{
    siglongjmp(escape, 42);
}

static void long_jump(void)
{
    const volatile unsigned long kept = descend(3, NULL);
    const int value = sigsetjmp(escape, 0);
    if (!value)
        descend(20, jump_out);
    EXPECT(value == 42 && kept == descend(3, NULL));
}

static ucontext_t outer, inner;

static void yield(void)
{
    caught++;
    EXPECT(swapcontext(&inner, &outer) == 0);
}

static void coroutine(int rounds)
{
    for (int i = 0; i < rounds; i++)
        EXPECT(descend(15, yield) == descend(15, NULL));
    caught += 100;
}

static void contexts(void)
{
    caught = 0;
    EXPECT(getcontext(&inner) == 0);
    inner.uc_stack = (stack_t){.ss_sp = other_stack, .ss_size = sizeof other_stack};
    inner.uc_link = &outer;
    makecontext(&inner, (void (*)(void))coroutine, 1, 5);
    while (caught < 100)
        EXPECT(swapcontext(&outer, &inner) == 0);
    EXPECT(caught == 105);
}

static unsigned long thread_register(void)
{
    unsigned long value;
    __asm__ volatile("mov %%g7, %0" : "=r"(value));
    return value;
}

/* A context that moves to another thread must not take the first one's %g7 with it. */
static void context_keeps_g7(void)
{
#ifdef __arch64__
    static volatile unsigned long expected;
    caught = 0;
    expected = thread_register();
    EXPECT(getcontext(&inner) == 0);
    if (!caught++) {
        inner.uc_mcontext.mc_gregs[MC_G7] = 0x1234;
        setcontext(&inner);
    }
    EXPECT(caught == 2 && thread_register() == expected);
#else
    EXPECT(thread_register() != 0);
#endif
}

int main(int argc, char **argv)
{
    static const struct guest_case cases[] = {
        {"masks", masks},
        {"queues", queues},
        {"interruptions", interruptions},
        {"timers", timers},
        {"transparency", transparency},
        {"memory_faults", memory_faults},
        {"traps", traps},
        {"overflow", overflow},
        {"long_jump", long_jump},
        {"contexts", contexts},
        {"context_keeps_g7", context_keeps_g7},
        {0},
    };
    return run_cases(cases, argc, argv);
}

/* Ways of leaving a function that confuse a call stack. main calls the one named, and `after`. */
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define APART __attribute__((noinline, used))

static volatile unsigned sink;
static jmp_buf jump;
static sigjmp_buf signal_jump;
static unsigned table[4096];

APART static unsigned leaf(unsigned n)
{
    for (unsigned i = 0; i < n; i++)
        sink += i;
    return sink;
}

APART static void after(void)
{
    sink += leaf(3);
}

APART static unsigned tail_from_leaf(unsigned n)
{
    return leaf(n + 1);
}

APART static unsigned tail_from_window(unsigned n)
{
    return tail_from_leaf(n + leaf(2) % 2);
}

APART static void tail(void)
{
    sink += tail_from_window(5);
    after();
    sink++;
}

static unsigned odd(unsigned n);

APART static unsigned even(unsigned n)
{
    sink += n ? odd(n - 1) : leaf(4);
    return sink;
}

APART static unsigned odd(unsigned n)
{
    sink += even(n - 1);
    return sink;
}

APART static void recursion(void)
{
    sink += even(20);
    after();
    sink++;
}

APART static void *descend(void *unused)
{
    sink += even(400000);
    after();
    return unused;
}

APART static void deep(void)
{
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 128 << 20);
    pthread_create(&thread, &attributes, descend, NULL);
    pthread_join(thread, NULL);
}

APART static void fall(unsigned n)
{
    if (n == 0 && sink != 1)
        longjmp(jump, 1);
    if (n)
        fall(n - 1);
    sink++;
}

APART static void jumping(void)
{
    if (!setjmp(jump))
        fall(20);
    after();
    sink++;
}

APART static void handler(int signal_number)
{
    sink += leaf(6);
    if (signal_number == SIGSEGV)
        siglongjmp(signal_jump, 1);
}

APART static void raising(void)
{
    signal(SIGUSR1, handler);
    raise(SIGUSR1);
    after();
    sink++;
}

APART static void touch(volatile unsigned *pointer)
{
    *pointer = sink;
}

APART static void faulting(void)
{
    signal(SIGSEGV, handler);
    if (!sigsetjmp(signal_jump, 1))
        touch(mmap(NULL, sizeof(unsigned), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    after();
    sink++;
}

APART static void *worker(void *rounds)
{
    sink += leaf(*(const unsigned *)rounds);
    return NULL;
}

APART static void threads(void)
{
    static unsigned rounds[] = {30000, 60000};
    pthread_t workers[2];
    for (int i = 0; i < 2; i++)
        pthread_create(&workers[i], NULL, worker, &rounds[i]);
    for (int i = 0; i < 2; i++)
        pthread_join(workers[i], NULL);
}

static inline unsigned table_at(unsigned i)
{
    return ((volatile unsigned *)table)[i]; /* the inlined load */
}

APART static void inlining(void)
{
    unsigned sum = 0;
    for (unsigned i = 0; i < 4096; i++)
        sum += table_at(i);
    sink = sum;
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } cases[] = {
        {"tail", tail},       {"recursion", recursion}, {"deep", deep},
        {"jumping", jumping}, {"raising", raising},     {"faulting", faulting},
        {"threads", threads}, {"inlining", inlining},
    };
    for (size_t i = 0; argc == 2 && i < sizeof cases / sizeof *cases; i++) {
        if (strcmp(argv[1], cases[i].name) == 0) {
            cases[i].run();
            after();
            return EXIT_SUCCESS;
        }
    }
    return 3;
}

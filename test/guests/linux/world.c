/* What a guest sees of the world, and the ways in which it can come to grief. */
#include "cases.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <sys/auxv.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <sys/utsname.h>
#include <termios.h>
#include <time.h>

static void show(void)
{
    char folder[PATH_MAX] = "", program[PATH_MAX] = "";
    unsigned long long random = 0, device = 0;
    struct utsname names;
    struct stat status;
    struct sysinfo system;
    EXPECT(getcwd(folder, sizeof folder) && readlink("/proc/self/exe", program, PATH_MAX - 1) > 0);
    EXPECT(getrandom(&random, 8, 0) == 8 && read(open("/dev/urandom", O_RDONLY), &device, 8) == 8);
    EXPECT(uname(&names) == 0 && stat(program, &status) == 0 && sysinfo(&system) == 0);
    printf("folder %s\nprogram %s\nrandom %llx %llx\n", folder, program, random, device);
    printf("pid %d, time %ld, %s %s\n", getpid(), (long)time(NULL), names.nodename, names.machine);
    printf("inode %lu, modified %ld, memory %lu\n", (unsigned long)status.st_ino,
           (long)status.st_mtime, system.totalram * (system.mem_unit / 1024));
    printf("cpus %ld, hwcap %lx, terminal %d\n", sysconf(_SC_NPROCESSORS_ONLN), getauxval(AT_HWCAP),
           isatty(1));
    for (char **setting = environ; *setting; setting++)
        printf("environment %s\n", *setting);
}

static void terminal_modes(void)
{
    struct termios modes, raw;
    EXPECT(tcgetattr(0, &modes) == 0 && modes.c_lflag & ICANON && modes.c_cc[VEOF] == 4);
    raw = modes;
    cfmakeraw(&raw);
    raw.c_cc[VMIN] = 3;
    EXPECT(tcsetattr(0, TCSANOW, &raw) == 0 && tcgetattr(0, &raw) == 0);
    EXPECT(!(raw.c_lflag & ECHO) && raw.c_cc[VMIN] == 3 && tcsetattr(0, TCSANOW, &modes) == 0);
}

static void list(void)
{
    DIR *folder = opendir("listed");
    for (const struct dirent *entry; folder && (entry = readdir(folder));)
        printf("%s ", entry->d_name);
}

static void read_sizes(void)
{
    char bytes[10];
    for (ssize_t size; (size = read(0, bytes, sizeof bytes)) > 0;)
        printf("%zd ", size);
}

static void identity(void)
{
    uid_t ids[4] = {~0U, ~0U, ~0U, 7};
    EXPECT(getresuid(&ids[0], &ids[1], &ids[2]) == 0);
    EXPECT(ids[0] == 1000 && ids[1] == 1000 && ids[2] == 1000 && ids[3] == 7);
    EXPECT(setuid(1000) == 0);
    EXPECT_ERROR(setuid(0), EPERM);
}

/* A failed call sets the carry of both icc and xcc. */
static void carries(void)
{
    register long number __asm__("g1") = SYS_close;
    register long result __asm__("o0") = -1;
    long codes;
    __asm__ volatile("addcc %%g0, %%g0, %%g0\n"
#ifdef __arch64__
                     "ta 0x6d\n"
#else
                     "ta 0x10\n"
#endif
                     "rd %%ccr, %0"
                     : "=r"(codes), "+r"(number), "+r"(result)
                     :
                     : "cc");
    EXPECT((codes & 0x11) == 0x11 && result == EBADF);
}

/* The test makes the links, and gives the emulator descriptors that the guest does not have. */
static void confined(void)
{
    static const char *const paths[] = {"/proc/self/mem", "/proc/self/environ",
                                        "/dev/fd/3",      "/proc/self/fd/4",
                                        "to-memory",      "to-proc/self/mem"};
    for (size_t i = 0; i < sizeof paths / sizeof *paths; i++)
        EXPECT_ERROR(open(paths[i], O_RDONLY), ENOENT);
    for (int fd = 3; fd < 20; fd++)
        EXPECT_ERROR(write(fd, "x", 1), EBADF);
    EXPECT(write(open("/dev/stdout", O_WRONLY), "by name, ", 9) == 9);
    EXPECT(write(open("to-output", O_WRONLY | O_TRUNC), "by link, ", 9) == 9);
    EXPECT_ERROR(ftruncate(1, 0), EINVAL);
    EXPECT_ERROR(truncate("/dev/stdout", 0), EACCES);
    const char *other = getenv("HOST_PID");
    EXPECT_ERROR(kill(other ? atoi(other) : 1, 0), ESRCH);
    EXPECT_ERROR(socket(AF_UNIX, SOCK_STREAM, 0), EAFNOSUPPORT);
}

static void unknown_calls(void)
{
    for (int i = 0; i < 3; i++) {
        EXPECT_ERROR(syscall(SYS_swapoff, 0), ENOSYS);
        EXPECT_ERROR(syscall(9999), ENOSYS);
    }
}

static void exit_with_7(void)
{
    exit(7);
}

static int *volatile nowhere;

static __attribute__((noinline)) void bad_store(void)
{
    *nowhere = 1;
}

static void bad_jump(void)
{
    __asm__ volatile("call 0x40000000\nnop" : : : "o7");
}

static void user_signal(void)
{
    raise(SIGUSR1);
}

static __attribute__((noinline)) int deepen(int depth)
{
    volatile char frame[1000] = {1};
    return depth == 0 ? 0 : deepen(depth - 1) + frame[0];
}

static void deep(void)
{
    EXPECT(deepen(10000) == 10000);
}

static void raised_stack(void)
{
    EXPECT(setrlimit(RLIMIT_STACK, &(struct rlimit){RLIM_INFINITY, RLIM_INFINITY}) == 0);
    deep();
}

static void exhaust(void)
{
    static void *volatile list;
    for (void **block; (block = malloc(4000)); list = block)
        *block = list;
}

static void forever(void)
{
    for (;;)
        sched_yield();
}

static pthread_mutex_t held = PTHREAD_MUTEX_INITIALIZER;

static void *want_lock(void *unused)
{
    EXPECT(pthread_mutex_lock(&held) == 0);
    return unused;
}

static void deadlock(void)
{
    pthread_t thread;
    /* A timer that nobody hears must not keep the run alive. */
    signal(SIGALRM, SIG_IGN);
    ualarm(1000, 1000);
    pthread_mutex_lock(&held);
    EXPECT(pthread_create(&thread, NULL, want_lock, NULL) == 0 && pthread_join(thread, NULL) == 0);
}

static void process_limit(void)
{
    int count = 1;
    for (pid_t child; (child = fork()) >= 0; count++)
        if (child == 0)
            _exit(0);
    EXPECT(errno == EAGAIN && count == 1024);
}

static void thread_limit(void)
{
    pthread_t thread;
    int count = 1, failure;
    pthread_mutex_lock(&held);
    while ((failure = pthread_create(&thread, NULL, want_lock, NULL)) == 0)
        count++;
    EXPECT(failure == EAGAIN && count == 4096);
}

int main(int argc, char **argv)
{
    static const struct guest_case cases[] = {
        {"show", show},
        {"terminal_modes", terminal_modes},
        {"list", list},
        {"read_sizes", read_sizes},
        {"identity", identity},
        {"carries", carries},
        {"confined", confined},
        {"unknown_calls", unknown_calls},
        {"exit_with_7", exit_with_7},
        {"bad_store", bad_store},
        {"bad_jump", bad_jump},
        {"user_signal", user_signal},
        {"deep", deep},
        {"raised_stack", raised_stack},
        {"exhaust", exhaust},
        {"forever", forever},
        {"deadlock", deadlock},
        {"process_limit", process_limit},
        {"thread_limit", thread_limit},
        {0},
    };
    return run_cases(cases, argc, argv);
}

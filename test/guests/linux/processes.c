/* fork, exec, wait, and what processes share. */
#include "cases.h"

#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/stat.h>

enum { KEPT_FD = 20, CLOSED_FD = 21 };

static volatile int variable = 1;

static void forking(void)
{
    const pid_t parent = getpid(), child = fork();
    if (child == 0) {
        variable++;
        _exit(getppid() == parent && getpid() != parent ? variable : 0);
    }
    EXPECT(wait_status(child) == W_EXITCODE(2, 0) && variable == 1);
    EXPECT_ERROR(wait(NULL), ECHILD);
}

/* Several times what a pipe holds, in one write. */
static void piping(void)
{
    static unsigned char bytes[1 << 19];
    int ends[2];
    EXPECT(pipe(ends) == 0);
    const pid_t child = fork();
    if (child == 0) {
        close(ends[0]);
        for (size_t i = 0; i < sizeof bytes; i += 1024)
            bytes[i] = (unsigned char)(i / 1024);
        EXPECT(write(ends[1], bytes, sizeof bytes) == sizeof bytes);
        while (write(ends[1], bytes, sizeof bytes) > 0)
            continue;
        _exit(1);
    }
    for (ssize_t done = 0, size; done < (ssize_t)sizeof bytes; done += size)
        EXPECT((size = read(ends[0], bytes + done, sizeof bytes - (size_t)done)) > 0);
    for (size_t i = 0; i < sizeof bytes; i += 1024)
        EXPECT(bytes[i] == (unsigned char)(i / 1024));
    EXPECT(close(ends[0]) == 0 && wait_status(child) == SIGPIPE);
}

static void sharing(void)
{
    sem_t *shared = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    EXPECT(sem_init(shared, 1, 0) == 0);
    const pid_t child = fork();
    if (child == 0)
        _exit(usleep(1000) || sem_post(shared));
    EXPECT(sem_wait(shared) == 0 && wait_status(child) == 0);
}

static void job_control(void)
{
    int status;
    siginfo_t info;
    const pid_t child = fork();
    if (child == 0)
        _exit(pause());
    EXPECT(waitpid(child, &status, WNOHANG) == 0 && kill(child, SIGSTOP) == 0);
    EXPECT(waitpid(child, &status, WUNTRACED) == child && status == W_STOPCODE(SIGSTOP));
    EXPECT(kill(child, SIGCONT) == 0 && waitpid(child, &status, WCONTINUED) == child);
    EXPECT(WIFCONTINUED(status) && kill(child, SIGUSR1) == 0);
    EXPECT(waitid(P_PID, (id_t)child, &info, WEXITED | WNOWAIT) == 0 && info.si_pid == child);
    EXPECT(info.si_code == CLD_KILLED && info.si_status == SIGUSR1 &&
           wait_status(child) == SIGUSR1);
}

static void child_signal(void)
{
    sigset_t set;
    siginfo_t info;
    sigemptyset(&set);
    sigaddset(&set, SIGCHLD);
    sigprocmask(SIG_BLOCK, &set, NULL);
    const pid_t child = fork();
    if (child == 0)
        _exit(9);
    EXPECT(sigwaitinfo(&set, &info) == SIGCHLD && info.si_pid == child && info.si_status == 9);
    EXPECT(wait_status(child) == W_EXITCODE(9, 0) && signal(SIGCHLD, SIG_IGN) != SIG_ERR);
    if (fork() == 0)
        _exit(0);
    EXPECT_ERROR(wait(NULL), ECHILD);
    signal(SIGCHLD, SIG_DFL);
}

/* What the new program of an exec does. */
static int after_exec(int argc)
{
    EXPECT(fcntl(KEPT_FD, F_GETFD) == 0 && getenv("KEY") && variable == 1 && gettid() == getpid());
    EXPECT_ERROR(fcntl(CLOSED_FD, F_GETFD), EBADF);
    return argc;
}

static char *const arguments[] = {"name", "--after-exec", "", NULL};
static char *const environment[] = {"KEY=value", NULL};

static void *exec_self(void *unused)
{
    variable++;
    execve("/proc/self/exe", arguments, environment);
    return unused;
}

static void starting(void)
{
    pid_t child;
    EXPECT(dup2(1, KEPT_FD) == KEPT_FD && dup3(1, CLOSED_FD, O_CLOEXEC) == CLOSED_FD);
    EXPECT(posix_spawn(&child, "/proc/self/exe", NULL, NULL, arguments, environment) == 0);
    EXPECT(wait_status(child) == W_EXITCODE(3, 0));
    EXPECT(posix_spawn(&child, "missing", NULL, NULL, arguments, environment) == ENOENT);
    if ((child = vfork()) == 0) { /* NOLINT(clang-analyzer-security.insecureAPI.vfork) */
        execve("/proc/self/exe", arguments, environment);
        _exit(0);
    }
    EXPECT(wait_status(child) == W_EXITCODE(3, 0));
    if ((child = fork()) == 0) {
        pthread_t thread;
        _exit(pthread_create(&thread, NULL, exec_self, NULL) || pause());
    }
    EXPECT(wait_status(child) == W_EXITCODE(3, 0));
    FILE *script = fopen("script", "w");
    EXPECT(script && fputs("#! /proc/self/exe --after-exec \n", script) >= 0 && !fclose(script));
    EXPECT(chmod("script", 0600) == 0);
    EXPECT_ERROR(execve("script", arguments, environment), EACCES);
    EXPECT_ERROR(execve(".", arguments, environment), EACCES);
    EXPECT(!chmod("script", 0700) &&
           !posix_spawn(&child, "script", NULL, NULL, arguments, environment));
    EXPECT(wait_status(child) == W_EXITCODE(5, 0) && unlink("script") == 0);
}

int main(int argc, char **argv)
{
    static const struct guest_case cases[] = {
        {"forking", forking},
        {"piping", piping},
        {"sharing", sharing},
        {"job_control", job_control},
        {"child_signal", child_signal},
        {"starting", starting},
        {0},
    };
    if (argc > 1 && strcmp(argv[1], arguments[1]) == 0)
        return after_exec(argc);
    return run_cases(cases, argc, argv);
}

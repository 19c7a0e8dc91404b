/* Files, folders, descriptors and mappings. */
#include "cases.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdint.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <time.h>

static const size_t page = 8192;

static int make_file(const char *path, const char *text)
{
    const int fd = open(path, O_RDWR | O_CREAT | O_TRUNC, 0640);
    EXPECT(write(fd, text, strlen(text)) == (ssize_t)strlen(text));
    return fd;
}

static void data(void)
{
    char text[16] = "", more[4] = "";
    struct stat status;
    const int fd = make_file("data", "0123456789");
    EXPECT(pwrite(fd, "ab", 2, 4) == 2 && lseek(fd, -7, SEEK_END) == 3);
    EXPECT(readv(fd, (struct iovec[]){{text, 4}, {NULL, 0}, {more, 3}}, 3) == 7);
    EXPECT(strcmp(text, "3ab6") == 0 && strcmp(more, "789") == 0 && read(fd, text, 1) == 0);
    EXPECT(fstat(fd, &status) == 0 && status.st_size == 10 && status.st_mode == (S_IFREG | 0640));
    EXPECT(fcntl(fd, F_SETFL, O_APPEND) == 0 && (fcntl(fd, F_GETFL) & O_APPEND));
    EXPECT(lseek(fd, 0, SEEK_SET) == 0 && write(fd, "z", 1) == 1 && lseek(fd, 0, SEEK_CUR) == 11);
    const off64_t far = (off64_t)5 << 30;
    struct stat64 wide;
    EXPECT(ftruncate64(fd, far) == 0 && fstat64(fd, &wide) == 0 && wide.st_size == far);
    EXPECT(pread64(fd, text, 2, far - 1) == 1 && lseek64(fd, 0, SEEK_END) == far);
    EXPECT(preadv(fd, &(struct iovec){text, 2}, 1, 4) == 2 && text[0] == 'a');
    EXPECT(posix_fallocate64(fd, far, 5) == 0 && lseek64(fd, 0, SEEK_END) == far + 5);
    struct flock lock = {.l_type = F_WRLCK, .l_len = 4};
    EXPECT(fcntl(fd, F_SETLKW, &lock) == 0 && fcntl(fd, F_GETLK, &lock) == 0);
    EXPECT(lock.l_type == F_UNLCK && futimens(fd, (struct timespec[]){{5, 6}, {7, 8}}) == 0);
    EXPECT_ERROR(truncate("data", -1), EINVAL);
    EXPECT_ERROR(ftruncate(fd, -1), EINVAL);
    EXPECT(fstat64(fd, &wide) == 0 && wide.st_mtime == 7 && truncate("data", 1) == 0);
    EXPECT(fstat(fd, &status) == 0 && status.st_size == 1 && status.st_mtime >= time(NULL) - 60);
    EXPECT_ERROR(syscall(SYS_write, fd, 8, 1), EFAULT);
    EXPECT(close(fd) == 0 && unlink("data") == 0);
    EXPECT_ERROR(close(fd), EBADF);
}

static void names(void)
{
    struct stat first, second;
    char text[PATH_MAX] = "";
    EXPECT(mkdir("a", 0755) == 0 && mkdir("a/b/", 0755) == 0 && close(make_file("a/f", "x")) == 0);
    EXPECT(symlink("a/b", "down") == 0 && link("down/../f", "hard") == 0);
    EXPECT(stat("a/f", &first) == 0 && stat("hard", &second) == 0 && first.st_nlink == 2);
    EXPECT(first.st_ino == second.st_ino && lstat("down", &second) == 0 && S_ISLNK(second.st_mode));
    EXPECT(readlink("down", text, sizeof text) == 3 && strcmp(text, "a/b") == 0);
    EXPECT(symlink("loop", "loop") == 0);
    EXPECT_ERROR(open("loop", O_RDONLY), ELOOP);
    EXPECT_ERROR(open("down", O_RDONLY | O_NOFOLLOW), ELOOP);
    EXPECT_ERROR(open("a/f/", O_RDONLY), ENOTDIR);
    EXPECT_ERROR(open("a/none/../f", O_RDONLY), ENOENT);
    EXPECT_ERROR(open("hard", O_CREAT | O_EXCL | O_WRONLY, 0600), EEXIST);
    EXPECT_ERROR(rmdir("a"), ENOTEMPTY);
    EXPECT_ERROR(rmdir("a/b/."), EINVAL);
    EXPECT(getcwd(text, sizeof text) && chdir("down") == 0 && access("../f", R_OK) == 0);
    char *resolved = realpath("../../hard", NULL);
    EXPECT(chdir(text) == 0 && resolved && rename(resolved, "a/g") == 0);
    free(resolved);
    const int folder = open("a", O_RDONLY | O_DIRECTORY);
    EXPECT(utimensat(folder, "g", (struct timespec[]){{5, 6}, {7, 8}}, 0) == 0);
    EXPECT(fchmodat(folder, "g", 0600, 0) == 0 && fstatat(folder, "f", &first, 0) == 0);
    EXPECT(first.st_mtim.tv_sec == 7 && first.st_mtim.tv_nsec == 8 && first.st_atime == 5);
    EXPECT((first.st_mode & 0777) == 0600 && unlinkat(folder, "b", AT_REMOVEDIR) == 0);
    struct statvfs system;
    EXPECT(statvfs("a", &system) == 0 && system.f_namemax == 255 && system.f_blocks > 0);
    EXPECT(!unlink("a/f") && !unlink("a/g") && !rmdir("a") && !unlink("down") && !unlink("loop"));
}

static void listing(void)
{
    enum { COUNT = 1500 };
    char name[64];
    EXPECT(mkdir("many", 0755) == 0);
    for (int i = 0; i < COUNT; i++) {
        snprintf(name, sizeof name, "many/a-rather-long-name-%d", i);
        EXPECT(close(creat(name, 0600)) == 0);
    }
    DIR *folder = opendir("many");
    int count = 0;
    while (folder && readdir64(folder))
        count++;
    EXPECT(count == COUNT + 2);
    rewinddir(folder);
    for (const struct dirent64 *entry; (entry = readdir64(folder));)
        count -= unlinkat(dirfd(folder), entry->d_name, 0) == 0;
    EXPECT(count == 2 && closedir(folder) == 0 && rmdir("many") == 0);
}

static void pipes(void)
{
    int ends[2], count = 0;
    char text[8] = "";
    EXPECT(pipe2(ends, O_NONBLOCK | O_CLOEXEC) == 0 && fcntl(ends[0], F_GETFD) == FD_CLOEXEC);
    EXPECT_ERROR(read(ends[0], text, 1), EAGAIN);
    EXPECT_ERROR(lseek(ends[0], 0, SEEK_SET), ESPIPE);
    struct pollfd watched[] = {{ends[0], POLLIN, 0}, {99, POLLIN, 0}};
    EXPECT(poll(watched, 1, 5) == 0 && dup2(ends[1], 70) == 70 && write(70, "abc", 3) == 3);
    EXPECT(poll(watched, 2, -1) == 2 && watched[0].revents == POLLIN);
    EXPECT(watched[1].revents == POLLNVAL && ioctl(ends[0], FIONREAD, &count) == 0 && count == 3);
    fd_set readable = {0}, writable = {0};
    FD_SET(ends[0], &readable);
    FD_SET(70, &writable);
    EXPECT(select(71, &readable, &writable, NULL, NULL) == 2 && FD_ISSET(70, &writable));
    EXPECT(close(70) == 0 && close(ends[1]) == 0 && read(ends[0], text, 8) == 3);
    EXPECT(read(ends[0], text, 8) == 0 && poll(watched, 1, -1) == 1);
    EXPECT(watched[0].revents == POLLHUP);
    EXPECT(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 && send(ends[0], "hi", 2, 0) == 2);
    EXPECT(shutdown(ends[0], SHUT_WR) == 0 && recv(ends[1], text, 8, 0) == 2);
    EXPECT(read(ends[1], text, 8) == 0 && write(ends[1], "x", 1) == 1);
    EXPECT_ERROR(send(ends[0], "x", 1, MSG_NOSIGNAL), EPIPE);
    eventfd_t value = 0;
    const int counter = eventfd(2, EFD_NONBLOCK);
    EXPECT(eventfd_write(counter, 3) == 0 && eventfd_read(counter, &value) == 0 && value == 5);
    EXPECT_ERROR(eventfd_read(counter, &value), EAGAIN);
}

static void mappings(void)
{
    const int both = PROT_READ | PROT_WRITE, anonymous = MAP_PRIVATE | MAP_ANONYMOUS;
    const int fd = make_file("mapped", "first");
    char text[4] = "";
    EXPECT(pwrite(fd, "third", 5, 2 * (off_t)page) == 5);
    char *shared = mmap(NULL, page, both, MAP_SHARED, fd, 2 * (off_t)page);
    char *private = mmap(NULL, page, both, MAP_PRIVATE, fd, 0);
    EXPECT(strcmp(shared, "third") == 0 && strcmp(private, "first") == 0);
    shared[0] = private[0] = 'X';
    EXPECT(msync(shared, page, MS_SYNC) == 0 && pread(fd, text, 1, 2 * (off_t)page) == 1);
    EXPECT(pread(fd, text + 1, 1, 0) == 1 && strcmp(text, "Xf") == 0 && unlink("mapped") == 0);

    char *area = mmap(NULL, 4 * page, both, anonymous, -1, 0);
    memset(area, 1, 4 * page);
    EXPECT(mmap(area + page, page, both, anonymous | MAP_FIXED, -1, 0) == area + page);
    EXPECT(area[page - 1] == 1 && area[page] == 0 && area[2 * page] == 1);
    EXPECT(munmap(area + 3 * page, page) == 0);
    EXPECT_ERROR(mprotect(area, 4 * page, both), ENOMEM);
    EXPECT_ERROR(mmap(NULL, 0, both, anonymous, -1, 0), EINVAL);
    EXPECT_ERROR(mmap(NULL, page, both, MAP_PRIVATE, 99, 0), EBADF);
    char *grown = mremap(area, page, 64 * page, MREMAP_MAYMOVE);
    EXPECT(grown != MAP_FAILED && grown != area && grown[0] == 1 && grown[63 * page] == 0);
}

static void discarding(void)
{
    char *area = mmap(NULL, page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    area[0] = 1;
    EXPECT(madvise(area, page, MADV_DONTNEED) == 0 && area[0] == 0);
    EXPECT_ERROR(mmap(area, page, 0, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0),
                 EEXIST);
}

static void generated_code(void)
{
    const uint32_t return_from_leaf = 0x81c3e008, move_to_o0 = 0x90102000;
    union {
        uint32_t *words;
        int (*function)(void);
    } code = {mmap(NULL, page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)};
    for (uint32_t i = 1; i <= 20; i++) {
        EXPECT(mprotect(code.words, page, PROT_READ | PROT_WRITE | (i % 2 ? PROT_EXEC : 0)) == 0);
        code.words[0] = return_from_leaf;
        code.words[1] = move_to_o0 | i;
        __asm__ volatile("flush %0" : : "r"(code.words) : "memory");
        EXPECT(i % 2 || mprotect(code.words, page, PROT_READ | PROT_EXEC) == 0);
        EXPECT(code.function() == (int)i);
    }
}

int main(int argc, char **argv)
{
    static const struct guest_case cases[] = {
        {"data", data},
        {"names", names},
        {"listing", listing},
        {"pipes", pipes},
        {"mappings", mappings},
        {"discarding", discarding},
        {"generated_code", generated_code},
        {0},
    };
    return run_cases(cases, argc, argv);
}

/* Corners of the file and memory calls that qemu hides or alters. The host's Linux is the judge. */
#include "show.h"
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <sys/uio.h>

static char bytes[2 * PAGE];

/* The last `len` bytes before a page that cannot be touched. */
static char *before_a_hole(int len) {
    char *pages = map_pages(2, MAP_PRIVATE, -1);
    mprotect(pages + PAGE, PAGE, PROT_NONE);
    return pages + PAGE - len;
}

static void a_bad_buffer_loses_nothing(int file) {
    int ends[2], list = epoll_create1(0);
    SHOW(pipe2(ends, O_NONBLOCK));
    SHOW(write(ends[1], bytes, 100));
    /* Whether the first read is short or fails is left open. */
    long first = read(ends[0], before_a_hole(10), 100);
    SHOW((first < 0 ? 0 : first) + read(ends[0], bytes, 100));
    SHOW(pread(file, before_a_hole(4), 100, 0));
    SHOW(pread(file, before_a_hole(0), 100, 0));
    SHOW(pread(file, before_a_hole(0), 100, 10));

    struct epoll_event event = {EPOLLIN | EPOLLONESHOT};
    SHOW(epoll_ctl(list, EPOLL_CTL_ADD, eventfd(1, 0), &event));
    SHOW(epoll_wait(list, (void *)before_a_hole(0), 1, 0));
    SHOW(epoll_wait(list, &event, 1, 0));
}

static void advice_and_locks(int file) {
    char *private = map_pages(1, MAP_PRIVATE, -1);
    SHOW(madvise(private, PAGE, MADV_FREE));
    SHOW(madvise(map_pages(1, MAP_SHARED, -1), PAGE, MADV_FREE));
    SHOW(madvise(map_pages(1, MAP_PRIVATE, file), PAGE, MADV_FREE));
    SHOW(mlock(private, PAGE));
    SHOW(mprotect(private, PAGE, PROT_NONE));
    SHOW(madvise(private, PAGE, MADV_DONTNEED));
    SHOW(munlockall());
    SHOW(madvise(private, PAGE, MADV_DONTNEED));
}

static void vectors_with_flags(int file) {
    struct iovec digits = {"ab", 2}, room = {bytes, 20};
    SHOW(pwritev2(file, &digits, 1, 0, RWF_APPEND));
    SHOW(lseek(file, 2, SEEK_SET));
    SHOW(pwritev2(file, &digits, 1, -1, RWF_DSYNC));
    SHOW(preadv2(file, &room, 1, -1, 0));
    SHOW(preadv2(file, &room, 1, 1, 0));
    puts(bytes);
    SHOW(preadv2(file, &room, 1, -2, 0));
    SHOW(preadv2(file, &room, 1, 0, 1 << 30));
    SHOW(preadv2(eventfd(0, 0), &room, 1, -1, RWF_NOWAIT));
}

static void copies(int file) {
    SHOW(copy_file_range(file, &(off_t){0}, file, &(off_t){3}, 4, 0));
    SHOW(copy_file_range(file, &(off_t){0}, file, &(off_t){4}, 4, 0));
    SHOW(copy_file_range(file, &(off_t){10}, file, &(off_t){12}, 1000, 0));
    SHOW(copy_file_range(file, &(off_t){5}, file, &(off_t){0}, -1, 0));
    SHOW(copy_file_range(open(".", O_RDONLY), NULL, file, NULL, 1, 0));
}

static void status_and_attributes(int file) {
    struct statx extended;
    struct stat status;
    struct statfs system;
    SHOW(statx(file, "", AT_EMPTY_PATH, STATX_SIZE, &extended) ?: extended.stx_size);
    SHOW(statx(AT_FDCWD, "file", 0, STATX__RESERVED, &extended));
    SHOW(statx(AT_FDCWD, "file", AT_STATX_FORCE_SYNC | AT_STATX_DONT_SYNC, 0, &extended));
    SHOW(fstatfs(file, &system) ?: system.f_flags & 0x20); /* ST_VALID */
    SHOW(fchownat(AT_FDCWD, "file", -1, -1, 1));
    SHOW(fchmod(file, 06750) ?: chown("file", -1, -1) ?: fstat(file, &status) ?: status.st_mode & 07777);
    SHOW(fchmod(file, 06740) ?: fchown(file, -1, -1) ?: fstat(file, &status) ?: status.st_mode & 07777);
    SHOW(utimensat(AT_FDCWD, "file", NULL, 1));
    SHOW(utimensat(AT_FDCWD, "file", (struct timespec[]){{0, -1}, {0, 0}}, 0));
    SHOW(syncfs(999));
    memset(bytes, 'n', sizeof bytes - 1);
    SHOW(memfd_create(bytes, 0));
    SHOW(memfd_create(bytes + sizeof bytes - 250, 0) > 0);
}

static void links(int file) {
    struct stat status;
    SHOW(readlinkat(file, "", bytes, 99));
    SHOW(lstat("/proc/self/fd/999", &status));
    SHOW(dup2(eventfd(0, 0), 50));
    printf("%.*s\n", (int)readlink("/proc/self/fd/50", bytes, 99), bytes);
}

static void the_current_folder(void) {
    SHOW(mkdir("gone", 0700) ?: chdir("gone") ?: rmdir("../gone"));
    SHOW(syscall(SYS_getcwd, bytes, sizeof bytes));
    SHOW(chdir("..") ?: access("file", F_OK));
    char name[251] = {0};
    memset(name, 'd', 250);
    for (int depth = 0; depth < 17; depth++)
        if (mkdir(name, 0700) || chdir(name)) return;
    SHOW(syscall(SYS_getcwd, bytes, sizeof bytes));
}

static void select_above_a_lowered_limit(int file) {
    fd_set set;
    FD_ZERO(&set);
    FD_SET(dup2(file, 60), &set);
    SHOW(setrlimit(RLIMIT_NOFILE, &(struct rlimit){40, 40}));
    SHOW(select(61, &set, NULL, NULL, &(struct timeval){0}));
}

int main(void) {
    int file = open("file", O_RDWR | O_CREAT, 0600);
    SHOW(write(file, "0123456789", 10));
    a_bad_buffer_loses_nothing(file);
    advice_and_locks(file);
    vectors_with_flags(file);
    copies(file);
    status_and_attributes(file);
    links(file);
    the_current_folder();
    select_above_a_lowered_limit(file);
}

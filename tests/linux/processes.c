/* fork, vfork, wait, pipes, polling and event loops. */
#include "show.h"
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/select.h>
#include <sys/sendfile.h>

static int ends[2];
static char buffer[300000];

static void waiting(void) {
    SHOW(wait(NULL));
    IN_CHILD(_exit(300));
    IN_CHILD(abort());
    pid_t parent = getpid();
    IN_CHILD(_exit(getppid() == parent));
    pid_t child = vfork();
    if (child == 0) _exit(5);
    siginfo_t info;
    SHOW(waitid(P_PID, child, &info, WEXITED | WNOWAIT) ? -1 : info.si_status);
    SHOW(kill(child, 0));
    show_end_of(child);
    if ((child = fork()) == 0) for (;;) pause();
    SHOW(waitpid(child, NULL, WNOHANG));
    SHOW(setpgid(child, child) || kill(-child, SIGTERM));
    show_end_of(child);
    SHOW(execl("no such program", "x", NULL));
}

static void a_long_write_arrives_whole(void) {
    SHOW(pipe(ends));
    pid_t child = fork();
    if (child == 0) {
        for (size_t i = 0; i < sizeof buffer; i++) buffer[i] = i % 113;
        _exit(write(ends[1], buffer, sizeof buffer) != sizeof buffer);
    }
    close(ends[1]);
    long total = 0, wrong = 0;
    for (long count; (count = read(ends[0], buffer, 7001)) > 0; total += count) {
        for (long i = 0; i < count; i++) wrong += buffer[i] != (total + i) % 113;
    }
    SHOW(total);
    SHOW(wrong);
    show_end_of(child);
}

static void polling(void) {
    SHOW(pipe2(ends, O_NONBLOCK));
    SHOW(read(ends[0], buffer, 1));
    SHOW(lseek(ends[0], 0, SEEK_SET));
    struct pollfd watched[] = {{ends[0], POLLIN, 0}, {-1, POLLIN, 0}, {99, POLLIN, 0}};
    SHOW(poll(watched, 2, 10));
    SHOW(poll(watched, 3, -1) == 1 ? watched[2].revents : -1);
    pid_t child = fork();
    if (child == 0) {
        nap(20);
        _exit(write(ends[1], "x", 1));
    }
    fd_set set;
    FD_ZERO(&set);
    FD_SET(ends[0], &set);
    SHOW(select(ends[0] + 1, &set, NULL, NULL, NULL));
    show_end_of(child);
    close(ends[1]);
    SHOW(poll(watched, 1, -1) == 1 ? watched[0].revents : -1);

    SHOW(pipe2(ends, O_NONBLOCK));
    SHOW(write(ends[1], buffer, sizeof buffer));
    SHOW(write(ends[1], buffer, 1));
    close(ends[0]);
    IN_CHILD(SHOW(write(ends[1], buffer, 1)));
    signal(SIGPIPE, SIG_IGN);
    SHOW(write(ends[1], buffer, 1));
}

static void event_loop(void) {
    int list = epoll_create1(EPOLL_CLOEXEC), counter = eventfd(2, EFD_NONBLOCK);
    struct epoll_event events[4];
    eventfd_t count;
    SHOW(pipe(ends));
    SHOW(epoll_ctl(list, EPOLL_CTL_ADD, counter, &(struct epoll_event){EPOLLIN | EPOLLET, {.fd = 11}}));
    SHOW(epoll_ctl(list, EPOLL_CTL_ADD, counter, &(struct epoll_event){EPOLLIN}));
    SHOW(epoll_ctl(list, EPOLL_CTL_MOD, ends[0], &(struct epoll_event){EPOLLIN}));
    SHOW(epoll_wait(list, events, 4, 0) == 1 ? events[0].data.fd : -1);
    SHOW(epoll_wait(list, events, 4, 5));
    pid_t child = fork();
    if (child == 0) {
        nap(20);
        _exit(eventfd_write(counter, 5));
    }
    SHOW(epoll_wait(list, events, 4, -1));
    show_end_of(child);
    SHOW(eventfd_read(counter, &count) ? -1 : (long)count);
    SHOW(eventfd_read(counter, &count));

    SHOW(epoll_ctl(list, EPOLL_CTL_ADD, ends[0], &(struct epoll_event){EPOLLIN | EPOLLONESHOT}));
    SHOW(write(ends[1], "x", 1));
    SHOW(poll(&(struct pollfd){list, POLLIN, 0}, 1, 0));
    SHOW(epoll_wait(list, events, 4, 0) + epoll_wait(list, events, 4, 0));
    SHOW(epoll_ctl(list, EPOLL_CTL_MOD, ends[0], &(struct epoll_event){EPOLLIN}));
    SHOW(epoll_wait(list, events, 4, 0) + epoll_wait(list, events, 4, 0));
    close(ends[0]);
    SHOW(epoll_wait(list, events, 4, 0));
}

static void copying_within_the_kernel(void) {
    int from = memfd_create("from", 0), to = memfd_create("to", 0);
    off_t position = 2;
    SHOW(write(from, "0123456789", 10));
    SHOW(copy_file_range(from, &position, to, NULL, 5, 0) == 5 ? position : -1);
    SHOW(pipe(ends) || lseek(to, 1, SEEK_SET) != 1);
    SHOW(sendfile(ends[1], to, NULL, 100));
    SHOW(sendfile(ends[1], to, NULL, 100));
    SHOW(read(ends[0], buffer, 100) == 4 && !memcmp(buffer, "3456", 4));
}

int main(void) {
    waiting();
    a_long_write_arrives_whole();
    polling();
    event_loop();
    copying_within_the_kernel();
}

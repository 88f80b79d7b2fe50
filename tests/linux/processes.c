/* fork, vfork, wait, pipes and polling. */
#include "show.h"
#include <poll.h>
#include <sys/select.h>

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

int main(void) {
    waiting();
    a_long_write_arrives_whole();
    polling();
}

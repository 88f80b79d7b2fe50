/* What event loops wait for: timerfd, signalfd and epoll. */
#include "show.h"
#include <poll.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <sys/time.h>
#include <sys/timerfd.h>

enum { MILLISECOND = 1000000 };

static int wait_readable(int file, int milliseconds) {
    return poll(&(struct pollfd){file, POLLIN}, 1, milliseconds);
}

static long count_of(int file) {
    uint64_t count;
    return read(file, &count, sizeof count) < 0 ? -1 : count;
}

static void timers(void) {
    int timer = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC), list = epoll_create1(0);
    struct itimerspec setting;
    struct epoll_event event = {EPOLLIN | EPOLLET};
    SHOW(timerfd_create(CLOCK_PROCESS_CPUTIME_ID, 0));
    SHOW(timerfd_gettime(list, &setting));
    SHOW(timerfd_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = -1}, NULL));
    SHOW(timerfd_settime(timer, 0, &(struct itimerspec){{7}, {1000}}, NULL));
    SHOW(wait_readable(timer, 5));
    SHOW(timerfd_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 5 * MILLISECOND}, &setting));
    SHOW(setting.it_interval.tv_sec == 7 && setting.it_value.tv_sec / 100 == 9);
    SHOW(count_of(timer));
    SHOW(timerfd_gettime(timer, &setting) ?: setting.it_value.tv_nsec);

    SHOW(epoll_ctl(list, EPOLL_CTL_ADD, timer, &event));
    SHOW(timerfd_settime(timer, 0, &(struct itimerspec){{0, 2 * MILLISECOND}, {0, MILLISECOND}}, NULL));
    for (int round = 0; round < 2; round++) {
        SHOW(epoll_wait(list, &event, 1, -1));
        SHOW(epoll_wait(list, &event, 1, 10));
        SHOW(count_of(timer) >= 5);
    }

    /* Ten and a half periods ago. */
    timer = timerfd_create(CLOCK_REALTIME, TFD_NONBLOCK);
    SHOW(timerfd_settime(timer, TFD_TIMER_ABSTIME, &(struct itimerspec){{1000}, {time(NULL) - 10500}}, NULL));
    SHOW(wait_readable(timer, -1));
    SHOW(read(timer, &setting, 7));
    SHOW(count_of(timer));
    SHOW(count_of(timer));
}

static void show_next_signal(int file) {
    struct signalfd_siginfo info;
    SHOW(read(file, &info, sizeof info));
    printf("signal %u, code %d, status %d, value %d\n", info.ssi_signo, info.ssi_code, info.ssi_status, info.ssi_int);
}

static void signals(void) {
    sigset_t wanted;
    struct signalfd_siginfo several[3];
    sigemptyset(&wanted);
    sigaddset(&wanted, SIGUSR1);
    int file = signalfd(-1, &wanted, 0);
    sigaddset(&wanted, SIGUSR2);
    sigaddset(&wanted, SIGCHLD);
    sigaddset(&wanted, SIGALRM);
    sigprocmask(SIG_BLOCK, &wanted, NULL);
    kill(getpid(), SIGUSR2);
    SHOW(wait_readable(file, 0));
    SHOW(signalfd(file, &wanted, 0) == file);
    SHOW(signalfd(1, &wanted, 0));
    SHOW(wait_readable(file, 0));
    kill(getpid(), SIGUSR1);
    SHOW(read(file, several, sizeof *several - 1));
    SHOW(read(file, several, sizeof several));
    SHOW(several[0].ssi_pid == getpid() && several[0].ssi_uid == getuid());

    SHOW(sigqueue(getpid(), SIGUSR1, (union sigval){41}));
    show_next_signal(file);
    if (fork() == 0) {
        nap(5);
        _exit(3);
    }
    show_next_signal(file);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 2000}, {0, 2000}}, NULL);
    for (int round = 0; round < 3; round++) {
        SHOW(wait_readable(file, -1));
        show_next_signal(file);
    }
    alarm(0);
}

static void *take_value(void *wanted) {
    siginfo_t info;
    return (void *)(long)(sigwaitinfo(wanted, &info) < 0 ? -1 : info.si_value.sival_int);
}

static void a_value_for_one_thread(void) {
    sigset_t wanted;
    pthread_t thread;
    void *value;
    sigemptyset(&wanted);
    sigaddset(&wanted, SIGUSR1);
    pthread_create(&thread, NULL, take_value, &wanted);
    SHOW(pthread_sigqueue(thread, SIGUSR1, (union sigval){42}));
    SHOW(pthread_join(thread, &value) ?: (long)value);
}

static void no_descriptor_is_starved(void) {
    int list = epoll_create1(0);
    struct epoll_event events[2];
    for (int number = 0; number < 5; number++)
        epoll_ctl(list, EPOLL_CTL_ADD, eventfd(1, 0), &(struct epoll_event){EPOLLIN, {.u64 = number}});
    for (int round = 0; round < 5; round++)
        if (epoll_wait(list, events, 2, -1) == 2) printf("ready: %lu %lu\n", events[0].data.u64, events[1].data.u64);
}

int main(void) {
    timers();
    signals();
    a_value_for_one_thread();
    no_descriptor_is_starved();
    for (int class = 0; class < 8; class++) {
        SHOW(sched_get_priority_min(class == 7 ? -1 : class));
        SHOW(sched_get_priority_max(class == 7 ? -1 : class));
    }
}

/* Corners where a plausible kernel hangs or refuses, and Linux does not. */
#include "show.h"
#include <sys/file.h>

static void two_timers_on_one_signal(void) {
    sigset_t wanted;
    sigemptyset(&wanted);
    sigaddset(&wanted, SIGRTMIN);
    sigprocmask(SIG_BLOCK, &wanted, NULL);
    for (int value = 1; value <= 2; value++) {
        struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGRTMIN, .sigev_value.sival_int = value};
        timer_t timer;
        timer_create(CLOCK_MONOTONIC, &event, &timer);
        timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1000}, NULL);
    }
    usleep(20000);
    for (int count = 0; count < 2; count++) SHOW(sigtimedwait(&wanted, NULL, &(struct timespec){.tv_sec = 5}) == SIGRTMIN);
}

static void two_readers_upgrade_their_locks(void) {
    int parent_locked = open("lock", O_CREAT | O_RDWR, 0600), child_has_locked[2];
    char byte = 0;
    SHOW(flock(parent_locked, LOCK_SH));
    SHOW(pipe(child_has_locked));
    pid_t child = fork();
    if (child == 0) {
        close(parent_locked);
        int own = open("lock", O_RDWR);
        _exit(flock(own, LOCK_SH) || write(child_has_locked[1], &byte, 1) != 1 || flock(own, LOCK_EX));
    }
    SHOW(read(child_has_locked[0], &byte, 1));
    SHOW(flock(parent_locked, LOCK_EX));
    SHOW(flock(parent_locked, LOCK_UN));
    show_end_of(child);
    unlink("lock");
}

static void a_group_whose_leader_is_a_zombie(void) {
    pid_t leader = fork();
    if (leader == 0) _exit(setpgid(0, 0));
    siginfo_t ended;
    SHOW(waitid(P_PID, leader, &ended, WEXITED | WNOWAIT));
    pid_t member = fork();
    if (member == 0) _exit(setpgid(0, leader));
    show_end_of(member);
    show_end_of(leader);
}

int main(void) {
    two_timers_on_one_signal();
    two_readers_upgrade_their_locks();
    a_group_whose_leader_is_a_zombie();
}

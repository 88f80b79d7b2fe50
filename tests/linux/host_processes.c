/* Corners of signals and processes that qemu hides or alters. The host's Linux is the judge. */
#include "show.h"
#include <linux/membarrier.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/select.h>
#include <sys/syscall.h>
#include <sys/time.h>

enum { UNSUPPORTED = 0x400, AUTODISARM = (int)(1u << 31), NOBODY = 1 << 30 };

static char stack[1 << 16];
static volatile int handled;

static int stack_flags(void) {
    stack_t now;
    return sigaltstack(NULL, &now) ?: now.ss_flags;
}

static void note_stack_flags(int signal) { handled = stack_flags(); }
static void disable_stack(int signal) { handled = sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL); }
static void note_signal(int signal) { handled = signal; }

static int handle_once(void (*handler)(int), int flags) {
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = handler, .sa_flags = flags}, NULL);
    raise(SIGUSR1);
    return handled;
}

static void handlers(void) {
    SHOW(sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL));
    SHOW(handle_once(note_stack_flags, SA_ONSTACK));
    SHOW(handle_once(disable_stack, 0));
    SHOW(stack_flags());
    SHOW(sigaltstack(&(stack_t){.ss_sp = stack, .ss_flags = AUTODISARM, .ss_size = sizeof stack}, NULL));
    SHOW(handle_once(note_stack_flags, SA_ONSTACK));
    SHOW(stack_flags());

    struct sigaction kept;
    handle_once(note_signal, UNSUPPORTED | SA_RESTART);
    SHOW(sigaction(SIGUSR1, NULL, &kept) ?: kept.sa_flags & (UNSUPPORTED | SA_RESTART));
}

static void a_poll_lets_a_signal_in(void) {
    sigset_t blocked, before;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGUSR1);
    sigprocmask(SIG_BLOCK, &blocked, &before);
    handled = 0;
    SHOW(handle_once(note_signal, 0));
    SHOW(pselect(0, NULL, NULL, NULL, &(struct timespec){0}, &before));
    SHOW(handled);
}

static void posing_as_another_sender(void) {
    pid_t parent = getpid();
    IN_CHILD(
        SHOW(syscall(SYS_rt_sigqueueinfo, parent, 0, &(siginfo_t){.si_code = SI_QUEUE}));
        SHOW(syscall(SYS_rt_sigqueueinfo, parent, 0, &(siginfo_t){.si_code = SI_TKILL}));
        SHOW(syscall(SYS_rt_tgsigqueueinfo, parent, parent, 0, &(siginfo_t){.si_code = SI_USER}));
        SHOW(syscall(SYS_rt_tgsigqueueinfo, parent, NOBODY, 0, &(siginfo_t){.si_code = SI_QUEUE})));
}

static void timers(void) {
    timer_t timer;
    struct itimerval interval;
    struct itimerspec left;
    SHOW(setitimer(ITIMER_REAL, &(struct itimerval){.it_interval.tv_sec = 5}, NULL));
    SHOW(getitimer(ITIMER_REAL, &interval) ?: interval.it_interval.tv_sec);
    SHOW(timer_create(CLOCK_REALTIME, &(struct sigevent){.sigev_notify = SIGEV_NONE, .sigev_signo = 999}, &timer));
    SHOW(timer_settime(timer, TIMER_ABSTIME, &(struct itimerspec){{1000}, {time(NULL) - 10450}}, NULL));
    SHOW(timer_gettime(timer, &left) ?: left.it_value.tv_sec / 100);
}

static void scheduling(void) {
    struct sched_param none = {0};
    SHOW(sched_getscheduler(-1));
    SHOW(sched_getscheduler(NOBODY));
    SHOW(syscall(SYS_sched_getparam, 0, NULL));
    SHOW(sched_setscheduler(0, SCHED_FIFO, &none));
    SHOW(sched_setscheduler(0, SCHED_BATCH, &none));
    SHOW(sched_setparam(0, &(struct sched_param){1}));
    IN_CHILD(SHOW(sched_getscheduler(0)));

    SHOW(syscall(SYS_membarrier, MEMBARRIER_CMD_QUERY, 0) & MEMBARRIER_CMD_PRIVATE_EXPEDITED);
    SHOW(syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0));
    SHOW(syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0));
    SHOW(syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0));
    SHOW(syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED_SYNC_CORE, 0));
    SHOW(syscall(SYS_membarrier, 3, 0));
}

static void identity(void) {
    char *pages = map_pages(2, MAP_PRIVATE, -1), name[16];
    munmap(pages + PAGE, PAGE);
    SHOW(prctl(PR_SET_NAME, memset(pages + PAGE - 15, 'n', 15)) ?: prctl(PR_GET_NAME, name));
    puts(name);
    SHOW(syscall(SYS_setuid, -1));
    SHOW(syscall(SYS_getgroups, -1, NULL));
}

/* Script 1 names this program as its interpreter, script 2 names script 1, and so on. */
static void scripts_within_scripts(char *self) {
    char name[] = "0", *arguments[] = {name, NULL};
    SHOW(symlink(self, name));
    SHOW(syscall(SYS_execveat, AT_FDCWD, name, arguments, NULL, AT_SYMLINK_NOFOLLOW));
    while (name[0]++ < '6') {
        int script = open(name, O_WRONLY | O_CREAT, 0700);
        dprintf(script, "#!%c\n", name[0] - 1);
        close(script);
        IN_CHILD(SHOW(execv(name, arguments)));
    }
}

int main(int count, char **arguments) {
    if (count > 1) return count;
    handlers();
    a_poll_lets_a_signal_in();
    posing_as_another_sender();
    timers();
    scheduling();
    identity();
    scripts_within_scripts(arguments[0]);
}

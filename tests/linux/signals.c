/* Handlers, masks, alternate stacks, restarting and timers. */
#include "show.h"
#include <setjmp.h>
#include <sys/time.h>
#include <ucontext.h>

static volatile int calls, last_code;
static volatile long last_value;
static char *guarded, spare_stack[65536];
static sigjmp_buf escape;
static int ends[2];

static void catch(int signal, void (*handler)(int, siginfo_t *, void *), int flags) {
    sigaction(signal, &(struct sigaction){.sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags}, NULL);
}

static void count(int signal, siginfo_t *info, void *context) {
    calls++;
    last_code = info->si_code;
    last_value = last_value * 10 + (signal >= SIGRTMIN ? info->si_value.sival_int : 0);
}

static void unprotect(int signal, siginfo_t *info, void *context) {
    last_code = info->si_code;
    last_value = (char *)info->si_addr - guarded;
    mprotect(guarded, 2 * PAGE, PROT_READ | PROT_WRITE);
}

static void skip_instruction(int signal, siginfo_t *info, void *context) {
    ((ucontext_t *)context)->uc_mcontext.__gregs[REG_PC] += 4;
    calls++;
}

static void leave(int signal, siginfo_t *info, void *context) {
    stack_t stack;
    sigaltstack(NULL, &stack);
    siglongjmp(escape, 10 + stack.ss_flags);
}

static void fill_pipe(int signal, siginfo_t *info, void *context) {
    calls += write(ends[1], "x", 1);
}

static void spoil_floats(int signal, siginfo_t *info, void *context) {
    asm volatile("fmv.d.x fa5, zero; fmv.d.x fa4, zero; fmv.d.x fa3, zero; fsrmi 1" ::: "fa3", "fa4", "fa5");
    calls++;
}

static int recurse(volatile char *above) {
    volatile char frame[2000];
    frame[0] = above[0];
    return frame[0] ? recurse(frame) + frame[0] : 0;
}

static void ring_in(long microseconds, long interval) {
    setitimer(ITIMER_REAL, &(struct itimerval){{0, interval}, {0, microseconds}}, NULL);
}

static void masks(void) {
    sigset_t all, none, pending;
    sigfillset(&all);
    sigemptyset(&none);
    catch(SIGUSR1, count, 0);
    catch(SIGRTMIN + 2, count, 0);
    sigprocmask(SIG_SETMASK, &all, NULL);
    kill(getpid(), SIGUSR1);
    kill(getpid(), SIGUSR1);
    SHOW(sigpending(&pending) ? -1 : sigismember(&pending, SIGUSR1));
    SHOW(calls);
    SHOW(sigsuspend(&none));
    SHOW(calls);
    raise(SIGUSR2);
    SHOW(sigwaitinfo(&all, NULL));
    SHOW(sigtimedwait(&all, NULL, &(struct timespec){0, 1000000}));
    for (int value = 1; value <= 3; value++) sigqueue(getpid(), SIGRTMIN + 2, (union sigval){value});
    sigprocmask(SIG_SETMASK, &none, NULL);
    SHOW(last_value);
    SHOW(last_code == SI_QUEUE);
    SHOW(signal(SIGKILL, SIG_IGN));
    IN_CHILD(catch(SIGUSR1, count, SA_RESETHAND); raise(SIGUSR1); SHOW(last_code); raise(SIGUSR1));
}

static void faults(void) {
    guarded = map_pages(2, MAP_PRIVATE, -1);
    mprotect(guarded + PAGE, PAGE, PROT_READ);
    catch(SIGSEGV, unprotect, 0);
    *(volatile int *)(guarded + PAGE + 8) = 42;
    SHOW(last_code);
    SHOW(last_value);
    SHOW(guarded[PAGE + 8]);

    calls = 0;
    catch(SIGILL, skip_instruction, 0);
    asm volatile(".word 0xc0001073");
    SHOW(calls);

    IN_CHILD(recurse("deep"));
    SHOW(sigaltstack(&(stack_t){spare_stack, 0, 100}, NULL));
    SHOW(sigaltstack(&(stack_t){spare_stack, 0, sizeof spare_stack}, NULL));
    catch(SIGSEGV, leave, SA_ONSTACK);
    int escaped = sigsetjmp(escape, 1);
    if (!escaped) recurse("deep");
    SHOW(escaped);
}

static void interruptions(void) {
    char byte;
    SHOW(pipe(ends));
    catch(SIGALRM, fill_pipe, SA_RESTART);
    ring_in(20000, 0);
    SHOW(read(ends[0], &byte, 1));
    catch(SIGALRM, count, 0);
    ring_in(20000, 20000);
    SHOW(read(ends[0], &byte, 1));
    struct timespec left;
    SHOW(nanosleep(&(struct timespec){100, 0}, &left));
    SHOW(left.tv_sec > 50);

    calls = 0;
    catch(SIGALRM, spoil_floats, SA_RESTART);
    ring_in(500, 500);
    double sum = 0;
    long steps = 0;
    for (; calls < 5; steps++) sum += 3;
    ring_in(0, 0);
    SHOW(sum == 3.0 * steps);
    IN_CHILD(signal(SIGALRM, SIG_DFL); ring_in(1000, 0); for (;;) {});
}

int main(void) {
    masks();
    faults();
    interruptions();
}

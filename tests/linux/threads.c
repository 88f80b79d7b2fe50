/* Threads: locks, conditions, atomics, thread-local data, timeouts, cancelling and signals. */
#include "show.h"
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

enum { THREADS = 6, ROUNDS = 30000, TURNS = 20 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static long locked_count, turn;
static atomic_long atomic_count;
static __thread long own_count;

static void *work(void *argument) {
    long id = (long)argument;
    pthread_barrier_wait(&barrier);
    for (int round = 0; round < ROUNDS; round++) {
        long seen = atomic_count;
        while (!atomic_compare_exchange_weak(&atomic_count, &seen, seen + 1)) {}
        own_count += id;
        if (round % 100 == 0) {
            pthread_mutex_lock(&lock);
            long before = locked_count;
            sched_yield();
            locked_count = before + 1;
            pthread_mutex_unlock(&lock);
        }
    }
    pthread_mutex_lock(&lock);
    for (int round = 0; round < TURNS; round++, turn++) {
        while (turn % THREADS != id) pthread_cond_wait(&changed, &lock);
        pthread_cond_broadcast(&changed);
    }
    pthread_mutex_unlock(&lock);
    return (void *)own_count;
}

static void *echo(void *argument) { return argument; }

static void *sleep_for_ever(void *unused) {
    for (;;) pause();
    return NULL;
}

static void *await_signal(void *set) { return (void *)(long)sigwaitinfo(set, NULL); }

static void *outlive_main(void *main_thread) {
    SHOW(pthread_join((pthread_t)main_thread, NULL));
    exit(7);
}

static pthread_t start(void *(*function)(void *), void *argument) {
    pthread_t thread;
    if (pthread_create(&thread, NULL, function, argument)) abort();
    return thread;
}

static long join(pthread_t thread) {
    void *result;
    pthread_join(thread, &result);
    return (long)result;
}

static void a_futex_between_processes(void) {
    sem_t *semaphore = (sem_t *)map_pages(1, MAP_SHARED, -1);
    sem_init(semaphore, 1, 0);
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_nsec = (deadline.tv_nsec + 5000000) % 1000000000;
    SHOW(sem_timedwait(semaphore, &deadline));
    pid_t child = fork();
    if (child == 0) _exit(sem_wait(semaphore));
    nap(20);
    sem_post(semaphore);
    show_end_of(child);
}

int main(void) {
    a_futex_between_processes();
    pthread_t threads[THREADS];
    pthread_barrier_init(&barrier, NULL, THREADS);
    for (long id = 0; id < THREADS; id++) threads[id] = start(work, (void *)id);
    for (long id = 0; id < THREADS; id++) SHOW(join(threads[id]));
    SHOW(locked_count);
    SHOW(atomic_count);
    SHOW(turn);

    long sum = 0;
    for (long i = 0; i < 50; i++) sum += join(start(echo, (void *)i));
    SHOW(sum);

    pthread_t sleeper = start(sleep_for_ever, NULL);
    nap(5);
    SHOW(pthread_cancel(sleeper) == 0 && join(sleeper) == (long)PTHREAD_CANCELED);

    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGUSR1);
    pthread_sigmask(SIG_BLOCK, &set, NULL);
    pthread_t waiter = start(await_signal, &set);
    kill(getpid(), SIGUSR1);
    SHOW(join(waiter));

    start(sleep_for_ever, NULL);
    start(outlive_main, (void *)pthread_self());
    pthread_exit(NULL);
}

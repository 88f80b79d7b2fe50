/* A deep stack, long jumps, thread-local data, atomics, constructors and the exit status. */
#include <setjmp.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

static jmp_buf escape;
static _Thread_local long depth_reached = 7;
static long constructed;

__attribute__((constructor)) static void construct(void) { constructed = 1; }

static void farewell(void) { puts("left through atexit"); }

/* Some 3M of stack in all. */
static __attribute__((noinline)) long descend(long depth, int jump) {
    volatile long frame[120];
    frame[depth % 120] = depth;
    depth_reached++;
    if (depth == 3000 && jump) longjmp(escape, 1);
    return depth == 3000 ? 0 : descend(depth + 1, jump) + frame[depth % 120];
}

/* Each compare-and-swap loop starts on a page that a small machine has evicted. */
static long swap_on_cold_pages(void) {
    static _Atomic long counters[32][512];
    long sum = 0;
    for (int step = 0; step < 320; step++) {
        long seen = 0;
        while (!atomic_compare_exchange_weak(counters[step % 32], &seen, seen + step)) {}
        sum += atomic_fetch_xor(counters[step * 7 % 32], step);
    }
    return sum;
}

int main(void) {
    atexit(farewell);
    printf("constructed %ld, descended %ld\n", constructed, descend(0, 0));
    if (!setjmp(escape)) descend(0, 1);
    printf("depth %ld, atomics %ld\n", depth_reached, swap_on_cold_pages());
    return 42;
}

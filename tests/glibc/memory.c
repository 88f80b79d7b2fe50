/* malloc, brk, mmap, munmap, mremap, mprotect and madvise, in units of 4K at any page size. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PAGE = 4096, READ_WRITE = PROT_READ | PROT_WRITE, ANONYMOUS = MAP_PRIVATE | MAP_ANONYMOUS };

static uint64_t digest(const unsigned char *bytes, size_t length) {
    uint64_t sum = 0;
    while (length--) sum = sum * 31 + *bytes++;
    return sum;
}

static void fill(unsigned char *bytes, size_t length, int seed) {
    for (size_t at = 0; at < length; at++) bytes[at] = seed + at % 253;
}

static void show(const char *step, const void *bytes, size_t length) { printf("%s: %016lx\n", step, digest(bytes, length)); }

static void program_break(void) {
    sbrk(-(uintptr_t)sbrk(0) % PAGE);
    unsigned char *start = sbrk(20 * PAGE);
    fill(start, 20 * PAGE, 1);
    sbrk(-12 * PAGE - 100);
    sbrk(12 * PAGE + 100);
    show("brk shrunk and grown", start, 20 * PAGE);
}

static void mappings(void) {
    unsigned char *area = mmap(0, 40 * PAGE, READ_WRITE, ANONYMOUS, -1, 0);
    show("fresh", area, 40 * PAGE);
    fill(area, 40 * PAGE, 2);
    munmap(area + 5 * PAGE, 3 * PAGE);
    mmap(area + 5 * PAGE, 3 * PAGE, READ_WRITE, ANONYMOUS | MAP_FIXED, -1, 0);
    show("hole refilled", area, 40 * PAGE);
    madvise(area + 11 * PAGE, 2 * PAGE, MADV_DONTNEED);
    show("not needed", area, 40 * PAGE);
    mprotect(area + 20 * PAGE, PAGE, PROT_NONE);
    fill(area + 19 * PAGE, PAGE, 3);
    fill(area + 21 * PAGE, PAGE, 4);
    mprotect(area + 20 * PAGE, PAGE, PROT_READ);
    show("protected", area, 40 * PAGE);
    printf("store by the kernel: %s\n", getcwd((char *)area + 20 * PAGE, PAGE) ? "allowed" : strerror(errno));
    printf("unaligned munmap: %s\n", munmap(area + 1, PAGE) ? strerror(errno) : "allowed");
    printf("empty mmap: %s\n", mmap(0, 0, READ_WRITE, ANONYMOUS, -1, 0) == MAP_FAILED ? strerror(errno) : "allowed");
    munmap(area, 40 * PAGE);
}

static void remapping(void) {
    unsigned char *area = mmap(0, 31 * PAGE, READ_WRITE, ANONYMOUS, -1, 0);
    fill(area, 31 * PAGE, 5);
    /* The last page stays behind and in the way, so the rest must move. */
    unsigned char *moved = mremap(area + PAGE, 29 * PAGE, 60 * PAGE, MREMAP_MAYMOVE);
    show("moved", moved, 60 * PAGE);
    show("left before", area, PAGE);
    show("left after", area + 30 * PAGE, PAGE);
    show("shrunk", mremap(moved, 60 * PAGE, 7 * PAGE, 0), 7 * PAGE);
}

static void heap(void) {
    enum { SLOTS = 40 };
    unsigned char *blocks[SLOTS] = {0};
    size_t lengths[SLOTS] = {0};
    uint64_t sum = 0;
    for (int step = 0; step < 300; step++) {
        int slot = rand() % SLOTS;
        size_t length = 1 + rand() % (step % 30 ? 6000 : 300000);
        blocks[slot] = realloc(blocks[slot], length);
        sum = sum * 7 + digest(blocks[slot], length < lengths[slot] ? length : lengths[slot]);
        fill(blocks[slot], lengths[slot] = length, step);
    }
    for (int slot = 0; slot < SLOTS; slot++) free(blocks[slot]);
    printf("heap: %016lx\n", sum);
}

int main(void) {
    heap();
    program_break();
    mappings();
    remapping();
    return 0;
}

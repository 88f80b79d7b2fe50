/* Code that is written, run and rewritten at the same address: stale decoding would show. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

enum { PAGE = 4096, PAGES = 12, BYTES = PAGES * PAGE, ANONYMOUS = MAP_PRIVATE | MAP_ANONYMOUS };

/* The first instruction of each function lies across the edge of a page. */
static char *function(char *area, int page) { return area + page * PAGE - 2; }

static void write_functions(char *area, uint32_t addend) {
    for (uint32_t page = 1; page < PAGES; page++) {
        uint32_t add_and_return[] = {0x00050513 | (addend + page) << 20, 0x00008067};
        memcpy(function(area, page), add_and_return, sizeof add_and_return);
    }
    __builtin___clear_cache(area, area + BYTES);
}

static void run_functions(const char *how, char *area) {
    long sum = 0;
    for (int call = 0; call < 200; call++) sum = ((long (*)(long))function(area, 1 + call % (PAGES - 1)))(sum);
    printf("%s: %ld\n", how, sum);
}

int main(void) {
    char *area = mmap(0, BYTES, PROT_READ | PROT_WRITE | PROT_EXEC, ANONYMOUS, -1, 0);
    for (int round = 0; round < 3; round++) {
        write_functions(area, round * 10);
        run_functions("writable", area);
    }
    for (int round = 0; round < 6; round++) {
        if (round % 2)
            mprotect(area, BYTES, PROT_READ | PROT_WRITE);
        else
            mmap(area, BYTES, PROT_READ | PROT_WRITE, ANONYMOUS | MAP_FIXED, -1, 0);
        write_functions(area, 100 + round * 10);
        mprotect(area, BYTES, PROT_READ | PROT_EXEC);
        run_functions(round % 2 ? "protected again" : "mapped again", area);
    }
    return 0;
}

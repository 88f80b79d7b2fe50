/* A cyclic sweep: the page used longest ago is always the one needed next. */
#include "guest.h"

/* A page's words hold its number times the count of its updates. */
INLINE void visit(volatile word *page, word number, word updates, word words, bool writing) {
    for (word done = 0; done < words; done++) {
        /* Past the end of the page, go over the same words again. */
        word expected = number * (updates + (writing && done >= PAGE_WORDS));
        check(page[done % PAGE_WORDS] == expected);
        if (writing) page[done % PAGE_WORDS] = number * (updates + 1);
    }
}

NAMED void write_sweep(word *memory, word pages, word updates, word words) {
    for (word page = 0; page < pages; page++)
        visit(memory + page * PAGE_WORDS, page + 1, updates, words, true);
}

NAMED void read_sweep(word *memory, word pages, word words) {
    for (word page = 0; page < pages; page++)
        visit(memory + page * PAGE_WORDS, page + 1, 1, words, false);
}

static void run(char **given) {
    enum { WRITE, READ };
    static const char *const modes[] = {"write", "read", 0};
    struct arguments arguments = {given, "usage: scan [write|read] [PAGES=80] [ROUNDS=50] [WORDS=128]\n"};
    int mode = take_mode(&arguments, modes);
    word pages = take_number(&arguments, "PAGES", 80, MAPPED_PAGES);
    word rounds = take_number(&arguments, "ROUNDS", 50, MOST_ROUNDS);
    word words = take_number(&arguments, "WORDS", 128, MOST_ROUNDS);
    take_end(&arguments);

    word *memory = map_pages(pages);
    /* The first round always writes, so that there is something to read. */
    for (word round = 0; round < rounds; round++) {
        if (mode == WRITE || round == 0)
            write_sweep(memory, pages, round, words);
        else
            read_sweep(memory, pages, words);
    }
    print(1, "scan: %s, %lu pages, %lu rounds: ok\n", modes[mode], pages, rounds);
    leave(0);
}

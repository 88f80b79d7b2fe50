/* Localities that shift: each phase works at random within one window of the pages. */
#include "guest.h"

enum { VISITED_WORDS = 16 };

struct page {
    word visits;
    word stamps[PAGE_WORDS - 1]; /* the first few hold visits times the page's number */
};

NAMED word work_in_locality(struct page *memory, word pages, word first, word locality, word visits,
                            word random) {
    while (visits--) {
        word index = first + random_below(&random, locality);
        if (index >= pages) index -= pages;
        struct page *page = memory + index;
        word stamp = page->visits++ * (index + 1);
        for (int slot = 0; slot < VISITED_WORDS; slot++) {
            check(page->stamps[slot] == stamp);
            page->stamps[slot] = stamp + index + 1;
        }
    }
    return random;
}

NAMED word count_visits(struct page *memory, word pages) {
    word visits = 0;
    for (word index = 0; index < pages; index++) visits += memory[index].visits;
    return visits;
}

static void run(char **given) {
    struct arguments arguments = {given, "usage: phases [PAGES=200] [PHASES=10] [LOCALITY=PAGES/5] [VISITS=10000]\n"};
    word pages = take_number(&arguments, "PAGES", 200, MAPPED_PAGES);
    word phases = take_number(&arguments, "PHASES", 10, MOST_ROUNDS);
    word locality = take_number(&arguments, "LOCALITY", pages < 5 ? 1 : pages / 5, pages);
    word visits = take_number(&arguments, "VISITS", 10000, MOST_ROUNDS);
    take_end(&arguments);

    struct page *memory = map_pages(pages);
    word random = FIRST_RANDOM;
    for (word phase = 0; phase < phases; phase++) {
        /* Steps of the golden ratio land far from the last window, and soon cover all the pages. */
        word first = phase * 618 % 1000 * pages / 1000;
        random = work_in_locality(memory, pages, first, locality, visits, random);
    }
    check(count_visits(memory, pages) == phases * visits);
    print(1, "phases: %lu localities of %lu pages in %lu: ok\n", phases, locality, pages);
    leave(0);
}

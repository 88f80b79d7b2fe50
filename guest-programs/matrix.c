/* The same work in two orders. Each row is one page, so going down a column changes page at every step. */
#include "guest.h"

static _Alignas(PAGE_BYTES) word matrix[STATIC_PAGES][PAGE_WORDS];

/* After n passes a cell holds n times its own number. */
INLINE void update(word row, word column, word passes) {
    word number = row * PAGE_WORDS + column + 1;
    check(matrix[row][column] == passes * number);
    matrix[row][column] = (passes + 1) * number;
}

NAMED void by_rows(word rows, word passes) {
    for (word row = 0; row < rows; row++)
        for (word column = 0; column < PAGE_WORDS; column++) update(row, column, passes);
}

NAMED void by_columns(word rows, word passes) {
    for (word column = 0; column < PAGE_WORDS; column++)
        for (word row = 0; row < rows; row++) update(row, column, passes);
}

static void run(char **given) {
    enum { BOTH, ROWS, COLUMNS };
    static const char *const modes[] = {"both", "rows", "columns", 0};
    struct arguments arguments = {given, "usage: matrix [both|rows|columns] [PAGES=96] [ROUNDS=1]\n"};
    int mode = take_mode(&arguments, modes);
    word rows = take_number(&arguments, "PAGES", 96, STATIC_PAGES);
    word rounds = take_number(&arguments, "ROUNDS", 1, MOST_ROUNDS);
    take_end(&arguments);
    keep_pages(&arguments, matrix, rows);

    word passes = 0;
    for (word round = 0; round < rounds; round++) {
        if (mode != COLUMNS) by_rows(rows, passes++);
        if (mode != ROWS) by_columns(rows, passes++);
    }
    /* No later pass checks the last one, so check the cell that it wrote last. */
    check(matrix[rows - 1][PAGE_WORDS - 1] == passes * rows * PAGE_WORDS);
    print(1, "matrix: %lu x %lu cells by %s: ok\n", rows, (word)PAGE_WORDS,
          mode == BOTH ? "rows and by columns" : modes[mode]);
    leave(0);
}

/* All the run-time support that the guests have: start-up, arguments, printing and memory.
 * It keeps no data of its own, so a guest touches its code, its stack and its PAGES, and no more. */
#include <stdarg.h>
#include <stdbool.h>

typedef unsigned long word;

enum { PAGE_BYTES = 4096, PAGE_WORDS = PAGE_BYTES / sizeof(word) };
enum { STATIC_PAGES = 1 << 16, MAPPED_PAGES = 1 << 22, MOST_ROUNDS = 2000000000 };
enum { SYS_WRITE = 64, SYS_EXIT_GROUP = 94, SYS_MUNMAP = 215, SYS_MMAP = 222 };
enum { AT_NULL = 0, AT_PAGESZ = 6 };

/* Keeps a function whole and under its own name, so that its faults are laid at its door. */
#define NAMED __attribute__((noipa)) static
#define INLINE __attribute__((always_inline)) static inline

/* The arguments not yet taken, and what to say if one is wrong. */
struct arguments {
    char **next;
    const char *usage;
};

INLINE long linux_call(long number, word first, word second, word third, word fourth) {
    register word a0 __asm__("a0") = first, a1 __asm__("a1") = second, a2 __asm__("a2") = third;
    register word a3 __asm__("a3") = fourth, a4 __asm__("a4") = -1, a5 __asm__("a5") = 0;
    register word a7 __asm__("a7") = number;
    __asm__ volatile("ecall"
                     : "+r"(a0)
                     : "r"(a1), "r"(a2), "r"(a3), "r"(a4), "r"(a5), "r"(a7)
                     : "memory");
    return a0;
}

INLINE _Noreturn void leave(int status) {
    for (;;) linux_call(SYS_EXIT_GROUP, status, 0, 0, 0);
}

/* Knows %s and %lu. One write, so that the lines of several processes do not mix. */
__attribute__((format(printf, 2, 3), unused)) NAMED void print(int file, const char *format, ...) {
    char line[240], digits[21] = "";
    word length = 0;
    va_list values;
    va_start(values, format);
    for (; *format && length < sizeof line; format++) {
        if (*format != '%') {
            line[length++] = *format;
            continue;
        }
        char *text = digits + 20;
        if (*++format == 's') {
            text = va_arg(values, char *);
        } else {
            word number = va_arg(values, word);
            do *--text = '0' + number % 10;
            while (number /= 10);
            format++;
        }
        while (*text && length < sizeof line) line[length++] = *text++;
    }
    va_end(values);
    linux_call(SYS_WRITE, file, (word)line, length, 0);
}

/* Ends the program if memory did not hold what was put there. */
INLINE void check(bool holds) {
    static const char message[] = "self-check FAILED: memory did not keep its contents\n";
    if (__builtin_expect(holds, true)) return;
    linux_call(SYS_WRITE, 2, (word)message, sizeof message - 1, 0);
    leave(1);
}

INLINE _Noreturn void refuse(struct arguments *arguments) {
    print(2, "%s", arguments->usage);
    leave(2);
}

static inline bool is_digit(char character) { return character >= '0' && character <= '9'; }

static inline bool same_text(const char *a, const char *b) {
    while (*a && *a == *b) a++, b++;
    return *a == *b;
}

/* Which of `modes` the next argument is. If none, it is left where it is and the mode is the first. */
static inline int take_mode(struct arguments *arguments, const char *const *modes) {
    for (int mode = 0; *arguments->next && modes[mode]; mode++)
        if (same_text(*arguments->next, modes[mode])) return arguments->next++, mode;
    return 0;
}

/* The next argument, from 1 to `most`, or `usual` if none is left. */
__attribute__((unused)) NAMED word take_number(struct arguments *arguments, const char *name,
                                               word usual, word most) {
    const char *digit = *arguments->next;
    word number = 0;
    if (!digit) return usual;
    if (!is_digit(*digit)) refuse(arguments);
    while (is_digit(*digit) && number <= most) number = number * 10 + *digit++ - '0';
    if (*digit || number < 1 || number > most) {
        print(2, "%s must be a whole number from 1 to %lu\n", name, most);
        refuse(arguments);
    }
    arguments->next++;
    return number;
}

static inline void take_end(struct arguments *arguments) {
    if (*arguments->next) refuse(arguments);
}

/* Zeroed pages, none of them resident yet. */
static inline void *map_pages(word pages) {
    enum { READ_WRITE = 3, PRIVATE_ANONYMOUS = 0x22 };
    long address = linux_call(SYS_MMAP, 0, pages * PAGE_BYTES, READ_WRITE, PRIVATE_ANONYMOUS);
    if (address > 0) return (void *)address;
    print(2, "cannot map %lu pages; ask for fewer\n", pages);
    leave(2);
}

/* Unmaps all but the first `pages` of an array of STATIC_PAGES, so that the process is as large as
 * it was asked to be: proportional allocation goes by size. Call it after take_end. */
static inline void keep_pages(struct arguments *arguments, void *array, word pages) {
    word *past_environment = (word *)arguments->next + 1, page_size = PAGE_BYTES;
    while (*past_environment++) {}
    for (word *entry = past_environment; entry[0] != AT_NULL; entry += 2)
        if (entry[0] == AT_PAGESZ) page_size = entry[1];
    word from = ((word)array + pages * PAGE_BYTES + page_size - 1) & -page_size;
    word to = ((word)array + (word)STATIC_PAGES * PAGE_BYTES) & -page_size;
    if (from < to) linux_call(SYS_MUNMAP, from, to - from, 0, 0);
}

/* Marsaglia's xorshift. */
#define FIRST_RANDOM 88172645463325252ul
INLINE word next_random(word *state) {
    *state ^= *state << 13;
    *state ^= *state >> 7;
    return *state ^= *state << 17;
}

/* A random number from 0 to bound - 1. */
INLINE word random_below(word *state, word bound) {
    return (unsigned __int128)next_random(state) * bound >> 64;
}

__attribute__((used)) NAMED _Noreturn void run(char **arguments);

/* The stack holds argc, the program's name, and then the arguments. */
__asm__(".text\n.globl _start\n.type _start, @function\n"
        "_start: addi a0, sp, 16\n"
        "        j run\n"
        ".size _start, . - _start");

/* Mistakes that end in a signal. */
#include "guest.h"

static _Alignas(PAGE_BYTES) word buffer[PAGE_WORDS];

NAMED word load_from(word address) { return *(volatile word *)address; }

NAMED void store_to(word address) { *(volatile word *)address = 1; }

NAMED void jump_to(word address) { ((void (*)(void))address)(); }

NAMED void add_atomically(word address) { __atomic_fetch_add((word *)address, 1, __ATOMIC_RELAXED); }

NAMED void illegal_instruction(void) { __asm__ volatile("unimp"); }

NAMED void breakpoint(void) { __asm__ volatile("ebreak"); }

NAMED word recurse(word depth) {
    volatile word frame[PAGE_WORDS / 4];
    frame[0] = depth;
    return depth ? recurse(depth + 1) + frame[0] : 0;
}

static void run(char **given) {
    enum { NULL_POINTER, UNMAPPED, TEXT, EXECUTE, STACK, MISALIGNED, ILLEGAL, BREAKPOINT };
    static const char *const modes[] = {"null", "unmapped", "text", "execute", "stack",
                                        "misaligned", "illegal", "breakpoint", 0};
    struct arguments arguments = {given, "usage: crash [null|unmapped|text|execute|stack|misaligned|illegal|breakpoint]\n"};
    int mode = take_mode(&arguments, modes);
    take_end(&arguments);

    print(1, "crash: %s\n", modes[mode]);
    switch (mode) {
    case NULL_POINTER: load_from(0); break;
    /* Far enough past the buffer to leave even a 2M page. */
    case UNMAPPED: store_to((word)buffer + (2 << 20)); break;
    case TEXT: store_to((word)run & -8); break;
    case EXECUTE: jump_to((word)buffer); break;
    case STACK: recurse(1); break;
    case MISALIGNED: add_atomically((word)buffer + 1); break;
    case ILLEGAL: illegal_instruction(); break;
    case BREAKPOINT: breakpoint(); break;
    }
    print(2, "self-check FAILED: the mistake went unnoticed\n");
    leave(1);
}

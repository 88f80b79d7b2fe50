/* A mapped file shrinks: pages past its end are lost, whether or not they were in memory. */
#include "show.h"

#include <setjmp.h>

static sigjmp_buf escape;

static void on_bus_error(int signal) { siglongjmp(escape, signal); }

/* The byte, or minus the signal that reading it raised. */
static long peek(const volatile char *address) {
    int signal = sigsetjmp(escape, 1);
    return signal ? -signal : *address;
}

int main(void) {
    signal(SIGBUS, on_bus_error);
    int file = open("shrinking", O_RDWR | O_CREAT, 0600), ready[2], shrunk[2];
    SHOW(ftruncate(file, 4 * PAGE) || pipe(ready) || pipe(shrunk));
    char byte, *shared = map_pages(4, MAP_SHARED, file), *private = map_pages(4, MAP_PRIVATE, file);
    memset(shared, 1, 4 * PAGE);
    private[3 * PAGE] = 2;
    SHOW(peek(private + 2 * PAGE));

    pid_t other = fork();
    if (other == 0) {
        SHOW(peek(shared + 2 * PAGE));
        if (write(ready[1], "", 1) == 1 && read(shrunk[0], &byte, 1) == 1) SHOW(peek(shared + 2 * PAGE));
        _exit(0);
    }
    if (read(ready[0], &byte, 1) != 1 || ftruncate(file, PAGE + 10) || write(shrunk[1], "", 1) != 1) return 1;
    show_end_of(other);

    SHOW(peek(shared + PAGE + 9));
    SHOW(peek(shared + PAGE + 10));
    SHOW(peek(shared + 2 * PAGE));
    SHOW(peek(private + 2 * PAGE));
    SHOW(peek(private + 3 * PAGE));
    SHOW(write(ready[1], shared + 2 * PAGE, 1));
    SHOW(ftruncate(file, 4 * PAGE));
    SHOW(peek(shared + 2 * PAGE));
    SHOW(peek(private + 3 * PAGE));
    SHOW(unlink("shrinking"));
}

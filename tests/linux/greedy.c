/* Asks for one thing without end, and prints the error that stops it. Never run it natively. */
#include "show.h"
#include <pthread.h>

static char block[1 << 20];

static void *sleep_for_ever(void *unused) {
    for (;;) pause();
    return NULL;
}

static void stopped_by(int error) {
    puts(strerrorname_np(error));
    fflush(stdout);
    kill(-1, SIGKILL);
    _exit(0);
}

int main(int count, char **arguments) {
    const char *wish = arguments[1];
    int file = open("file", O_RDWR | O_CREAT, 0600), ends[2], error;
    pthread_t thread;
    if (!strcmp(wish, "processes")) {
        for (pid_t child; (child = fork()) >= 0;) if (child == 0) sleep_for_ever(NULL);
    } else if (!strcmp(wish, "zombies")) {
        for (pid_t child; (child = fork()) >= 0; nap(1)) if (child == 0) _exit(0);
    } else if (!strcmp(wish, "threads")) {
        while ((error = pthread_create(&thread, NULL, sleep_for_ever, NULL)) == 0) {}
        stopped_by(error);
    } else if (!strcmp(wish, "terabyte")) {
        map_pages(1ul << 28, MAP_PRIVATE, -1);
    } else if (!strcmp(wish, "mappings")) {
        for (int i = 0; mmap(NULL, PAGE, i % 2, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED; i++) {}
    } else if (!strcmp(wish, "descriptors")) {
        while (pipe(ends) == 0) {}
    } else if (!strcmp(wish, "bytes")) {
        while (write(file, block, sizeof block) > 0) {}
    } else if (!strcmp(wish, "mapped-bytes")) {
        if (ftruncate(file, 1l << 36)) return 1;
        for (char *page = map_pages(1 << 24, MAP_SHARED, file);; page += PAGE) *page = 1;
    } else if (!strcmp(wish, "folders")) {
        while (mkdir("d", 0700) == 0 && chdir("d") == 0) {}
    } else if (!strcmp(wish, "deadlock")) {
        if (pipe(ends) == 0 && read(ends[0], block, 1)) return 1;
    }
    stopped_by(errno);
}

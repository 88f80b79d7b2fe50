/* Arguments, the environment, standard input, a file, clocks and random bytes. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static void read_input(void) {
    long whole, sum = 0, lines = 0;
    double real, total = 0;
    char word[32] = "";
    while (scanf("%ld %lf %31s", &whole, &real, word) == 3) sum += whole, total += real, lines++;
    printf("%ld lines, %ld, %.2f, last %s\n", lines, sum, total, word);
}

/* One read and one write each span more pages than the smallest machine has frames. */
static void read_file(const char *name) {
    static unsigned char buffer[100000];
    struct stat status;
    int file = open(name, O_RDONLY);
    fstat(file, &status);
    long length = read(file, buffer + 3, sizeof buffer - 3);
    printf("size %ld, read %ld, then %ld\n", (long)status.st_size, length, (long)read(file, buffer, 1));
    lseek(file, -5, SEEK_END);
    printf("the tail has %ld\n", (long)read(file, buffer, 100));
    for (long at = 0; at < length; at++) buffer[at] = at % 64 ? 'a' + buffer[at] % 26 : '\n';
    fflush(stdout);
    printf("\nwrote %ld\n", (long)write(1, buffer, length));
    close(file);
    printf("closed: %s\n", read(file, buffer, 1) < 0 ? strerror(errno) : "still open");
    printf("missing: %s\n", fopen("no-such-file", "r") ? "found" : strerror(errno));
}

int main(int argc, char **argv) {
    for (int index = 1; index < argc; index++) printf("argument %d is \"%s\"\n", index, argv[index]);
    printf("%s; %s\n", getenv("GREETING"), getenv("HOME") ? "HOME leaked" : "no HOME");
    printf("page %lu, header %lu\n", getauxval(AT_PAGESZ), getauxval(AT_PHENT));
    read_input();
    read_file(argv[1]);

    struct timespec before, after;
    unsigned long random[4] = {0};
    clock_gettime(CLOCK_MONOTONIC, &before);
    long got = getrandom(random, sizeof random, 0);
    clock_gettime(CLOCK_MONOTONIC, &after);
    printf("%ld random bytes, varied %d\n", got, random[0] != random[3]);
    printf("time goes on %d\n", (after.tv_sec - before.tv_sec) * 1000000000 + after.tv_nsec - before.tv_nsec >= 0);
    printf("unknown call: %s\n", syscall(9999) < 0 ? strerror(errno) : "answered");
    return 0;
}

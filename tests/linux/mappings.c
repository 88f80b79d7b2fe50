/* File and shared mappings, over more pages than the smaller test memories hold. */
#include "show.h"

enum { PAGES = 300 };

static long sum_of_pages(const char *memory) {
    long sum = 0;
    for (int page = 0; page < PAGES; page++) sum = sum * 31 % 1000003 + memory[page * PAGE + 1];
    return sum;
}

static void mark_pages(char *memory, int step, int mark) {
    for (int page = 0; page < PAGES; page += step) memory[page * PAGE + 1] = (page + mark) % 100;
}

int main(void) {
    char byte, *copied = map_pages(PAGES, MAP_PRIVATE, -1), *common = map_pages(PAGES, MAP_SHARED, -1);
    mark_pages(copied, 1, 1);
    mark_pages(common, 2, 1);
    IN_CHILD(mark_pages(copied, 3, 2); mark_pages(common, 3, 2); SHOW(sum_of_pages(copied));
             IN_CHILD(mark_pages(copied, 5, 3); mark_pages(common, 5, 3); SHOW(sum_of_pages(copied)));
             SHOW(sum_of_pages(copied)));
    SHOW(sum_of_pages(copied));
    SHOW(sum_of_pages(common));

    int file = open("mapped", O_RDWR | O_CREAT, 0600);
    SHOW(ftruncate(file, PAGES * PAGE - 100));
    char *shared = map_pages(PAGES + 1, MAP_SHARED, file), *twin = map_pages(PAGES, MAP_SHARED, file);
    mark_pages(shared, 1, 4);
    SHOW(sum_of_pages(twin));
    shared[7] = 70;
    SHOW(pread(file, &byte, 1, 7) == 1 ? byte : -1);
    SHOW(pwrite(file, "A", 1, 8) == 1 ? twin[8] : -1);
    IN_CHILD(mark_pages(twin, 7, 5));
    SHOW(msync(shared, PAGES * PAGE, MS_SYNC));
    char *private = map_pages(PAGES, MAP_PRIVATE, file);
    mark_pages(private, 2, 6);
    SHOW(sum_of_pages(private));
    SHOW(sum_of_pages(shared));
    SHOW(shared[PAGES * PAGE - 1]);
    IN_CHILD(shared[PAGES * PAGE] = 1);
    shared[9] = 90;
    SHOW(munmap(shared, (PAGES + 1) * PAGE) || munmap(twin, PAGES * PAGE));
    SHOW(pread(file, &byte, 1, 9) == 1 ? byte : -1);
    SHOW(ftruncate(file, 0) || ftruncate(file, PAGE));
    SHOW(map_pages(1, MAP_SHARED, file)[9]);

    int read_only = open("mapped", O_RDONLY);
    SHOW(map_pages(1, MAP_SHARED, read_only));
    SHOW(mprotect(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, read_only, 0), PAGE, PROT_WRITE));
    SHOW(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, file, 1));
    SHOW(mmap(NULL, 0, PROT_READ, MAP_PRIVATE, file, 0));
    SHOW(map_pages(1, MAP_PRIVATE, 99));
    SHOW(map_pages(1, MAP_PRIVATE, open("/dev/zero", O_RDWR))[5]);
    SHOW(unlink("mapped"));
}

/* Three sorts of like cost in instructions and very unlike cost in faults. */
#include "guest.h"

static _Alignas(PAGE_BYTES) word keys[STATIC_PAGES * PAGE_WORDS];
static _Alignas(PAGE_BYTES) word scratch[STATIC_PAGES * PAGE_WORDS];

INLINE void swap(word a, word b) {
    word held = keys[a];
    keys[a] = keys[b];
    keys[b] = held;
}

/* Hoare's partition of keys[low..high], both ends included. */
NAMED void quick_sort(long low, long high) {
    while (low < high) {
        word pivot = keys[(low + high) / 2];
        long left = low, right = high;
        while (left <= right) {
            while (keys[left] < pivot) left++;
            while (keys[right] > pivot) right--;
            if (left <= right) swap(left++, right--);
        }
        quick_sort(low, right);
        low = left;
    }
}

/* Sorts keys[low..end), by way of the same part of scratch. */
NAMED void merge_sort(word low, word end) {
    if (end - low < 2) return;
    word middle = (low + end) / 2, left = low, right = middle;
    merge_sort(low, middle);
    merge_sort(middle, end);
    for (word to = low; to < end; to++) {
        bool from_left = right == end || (left < middle && keys[left] <= keys[right]);
        scratch[to] = keys[from_left ? left++ : right++];
    }
    for (word to = low; to < end; to++) keys[to] = scratch[to];
}

NAMED void sift_down(word parent, word count) {
    for (word child; (child = 2 * parent + 1) < count; parent = child) {
        if (child + 1 < count && keys[child + 1] > keys[child]) child++;
        if (keys[parent] >= keys[child]) return;
        swap(parent, child);
    }
}

NAMED void heap_sort(word count) {
    for (word parent = count / 2; parent--;) sift_down(parent, count);
    while (--count) {
        swap(0, count);
        sift_down(0, count);
    }
}

/* Gives the sum of the keys, which sorting must not change. */
NAMED word fill(word count, word random) {
    word sum = 0;
    for (word index = 0; index < count; index++) sum += keys[index] = next_random(&random);
    return sum;
}

NAMED void check_sorted(word count, word sum) {
    for (word index = 0; index < count; index++) {
        check(index == 0 || keys[index - 1] <= keys[index]);
        sum -= keys[index];
    }
    check(sum == 0);
}

static void run(char **given) {
    enum { QUICK, MERGE, HEAP };
    static const char *const modes[] = {"quick", "merge", "heap", 0};
    struct arguments arguments = {given, "usage: sort [quick|merge|heap] [PAGES=96] [ROUNDS=1]\n"};
    int mode = take_mode(&arguments, modes);
    word pages = take_number(&arguments, "PAGES", 96, STATIC_PAGES);
    word rounds = take_number(&arguments, "ROUNDS", 1, MOST_ROUNDS);
    take_end(&arguments);
    keep_pages(&arguments, keys, pages);
    keep_pages(&arguments, scratch, mode == MERGE ? pages : 0);

    word count = pages * PAGE_WORDS;
    for (word round = 0; round < rounds; round++) {
        word sum = fill(count, FIRST_RANDOM + round);
        if (mode == QUICK) quick_sort(0, count - 1);
        if (mode == MERGE) merge_sort(0, count);
        if (mode == HEAP) heap_sort(count);
        check_sorted(count, sum);
    }
    print(1, "sort: %s sort of %lu keys: ok\n", modes[mode], count);
    leave(0);
}

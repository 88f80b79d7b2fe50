/* Counts skewed keys in a hash table with one bucket a page, as a database's hash file has. */
#include "guest.h"

enum { SLOTS = PAGE_WORDS / 2, KEYS_A_BUCKET = SLOTS / 2 };

static _Alignas(PAGE_BYTES) struct slot {
    word key, count; /* free while count is 0 */
} table[STATIC_PAGES][SLOTS];

/* A uniform fraction to the power `skew`, scaled to the keys: low keys are hot. */
INLINE word skewed_key(word *random, word keys, word skew) {
    word fraction = next_random(random), key = keys;
    for (word power = fraction; skew--; power = (unsigned __int128)power * fraction >> 64)
        key = (unsigned __int128)power * keys >> 64;
    return key;
}

/* Gives the sum of the keys that it counted. */
NAMED word probe(word pages, word probes, word skew) {
    word random = FIRST_RANDOM, sum = 0;
    while (probes--) {
        word key = skewed_key(&random, pages * KEYS_A_BUCKET, skew);
        struct slot *bucket = table[key / KEYS_A_BUCKET];
        word slot = (key * key * 0x9e3779b97f4a7c15 >> 32) % SLOTS;
        while (bucket[slot].count && bucket[slot].key != key) slot = (slot + 1) % SLOTS;
        bucket[slot].key = key;
        bucket[slot].count++;
        sum += key;
    }
    return sum;
}

NAMED void check_counts(word pages, word probes, word sum) {
    for (word page = 0; page < pages; page++)
        for (struct slot *slot = table[page]; slot < table[page] + SLOTS; slot++) {
            check(!slot->count || slot->key / KEYS_A_BUCKET == page);
            probes -= slot->count;
            sum -= slot->count * slot->key;
        }
    check(probes == 0 && sum == 0);
}

static void run(char **given) {
    struct arguments arguments = {given, "usage: hash [PAGES=128] [PROBES=200000] [SKEW=4]\n"};
    word pages = take_number(&arguments, "PAGES", 128, STATIC_PAGES);
    word probes = take_number(&arguments, "PROBES", 200000, MOST_ROUNDS);
    word skew = take_number(&arguments, "SKEW", 4, 64);
    take_end(&arguments);
    keep_pages(&arguments, table, pages);

    check_counts(pages, probes, probe(pages, probes, skew));
    print(1, "hash: %lu probes of %lu pages: ok\n", probes, pages);
    leave(0);
}

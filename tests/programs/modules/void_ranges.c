// Frama-C's `memcpy` wants a first byte even of an empty range.
// cloop: --requires
// wp: -wp-rte -wp-model +cast
#include <string.h>

static void put(char *to, const char *from, unsigned at, unsigned n) { memcpy(to + at, from, n); }

/*@ requires \valid(to + (0 .. 7)) && \valid_read(from + (0 .. n - 1));
    requires \separated(to + (0 .. 7), from + (0 .. n - 1)); */
void store(char *to, const char *from, unsigned at, unsigned n) {
    if (n && at < 8 && n <= 8 - at) put(to, from, at, n);
}

static unsigned sum(const void *from, unsigned n) {
    const unsigned char *bytes = from;
    unsigned total = 0;
    for (unsigned i = 0; i < n; i++) total += bytes[i];
    return total;
}

/*@ requires \valid_read((unsigned char *)from + (0 .. n - 1)); */
unsigned checksum(const void *from, unsigned n) { return sum(from, n); }

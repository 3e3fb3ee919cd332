// cloop: --contracts
// Nothing bounds the index, so the frames say only which array is written.
// clause: assigns i, counts[0 .. 0xffffffff]
static void tally(long *counts, const unsigned *keys, int at) { counts[keys[at]] = 1; }

void histogram(long *counts, const unsigned *keys, int n) {
    for (int i = 0; i < n; i++)
        tally(counts, keys, i);
}

void follow(unsigned *next, int n) {
    unsigned at = 0;
    for (int i = 0; i < n; i++) {
        unsigned to = next[at];
        next[at] = 0;
        at = to;
    }
}

// WP cannot hold a range with a moving end to the function's `assigns`.
// cloop: --contracts
// clause: assigns b, i, r, t[0 .. n - 1]
unsigned char bytes[8];

void fill(void) {
    unsigned char *p = bytes, *end = bytes + 8;
    do *p++ = 3; while (p < end);
}

/*@ requires n >= 0 && \valid(t + (0 .. n - 1)); assigns t[0 .. n - 1]; */
void split(int *t, int n) {
    int b = 0, i = 0, r = n;
    while (i < r) {
        if (t[i] == 0) { t[b] = 0; b++; i++; }
        else if (t[i] == 1) t[i++] = 1;
        else t[--r] = 2;
    }
}

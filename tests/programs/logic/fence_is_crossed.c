// The `\separated` covers four elements and the loop writes eight, so `*count` may be among them.
// forbid: invariant .*\*count
// forbid: invariant .*count\[0\]
/*@ requires \valid(a + (0 .. 7)) && \valid(count) && \separated(count, a + (0 .. 3)); */
void overrun(int *a, int *count) {
    *count = 0;
    for (int i = 0; i < 8; i++) {
        a[i] = 7;
        ++*count;
    }
}

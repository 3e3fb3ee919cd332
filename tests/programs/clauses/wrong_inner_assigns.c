// The user's inner frame is too small, so the outer loop's may not be built from it.
// forbid: a\[0\]$|a\[0 \.\. 0\]
// clause: assigns i, a[0 .. 7]
// unprovable
void clear(int *a, int n) {
    for (int i = 0; i < n; i++) {
        /*@ loop assigns j, a[0]; */
        for (int j = 0; j < 8; j++)
            a[j] = 0;
    }
}

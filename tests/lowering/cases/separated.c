/*@ requires \separated(count, total) && \separated(total, a + (0 .. n - 1)); */
void separated(int *a, unsigned n, int *count, int *total) {
    while (n) {
        *count = 0;
        *total = a[n];
        a[n] = 0;
    }
}

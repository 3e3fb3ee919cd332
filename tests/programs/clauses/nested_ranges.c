// One range holds the writes at all three indices.
// clause: assigns low, i, high, a[0 .. n - 1]
void spread(int *a, int n) {
    int low = 0, i = 0, high = n;
    while (i < high) {
        if (a[i] == 0) a[low++] = 1, a[i++] = 2;
        else a[--high] = 3;
    }
}

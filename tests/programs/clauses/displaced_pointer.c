// clause: assigns i, p[0 .. n - 1]
void bump_upper_half(int *a, int n) {
    int *p = a + n;
    for (int i = 0; i < n; i++)
        p[i] += 1;
}

// settings: reals
void reals(double x, float *a, int n) {
    while (x < 1e3) {
        x = x / 4 + 0.1 * n + 1 / 2;
        a[n] = 1 / x;
        n = x;
    }
}

// The goal names one function, and the second accumulator is another.
// clause: invariant run: run == Run(a, i)
/*@ logic integer Run(int *a, integer n) = n <= 0 ? 0 : a[n - 1] == 0 ? Run(a, n - 1) + 1 : 0;
    logic integer Longest(int *a, integer n) = n <= 0 ? 0 : \max(Longest(a, n - 1), Run(a, n)); */

/*@ requires 0 <= n; ensures \result == Longest(a, n); */
int longest(const int *a, int n) {
    int run = 0, best = 0;
    for (int i = 0; i < n; i++) {
        run = a[i] == 0 ? run + 1 : 0;
        if (run > best) best = run;
    }
    return best;
}

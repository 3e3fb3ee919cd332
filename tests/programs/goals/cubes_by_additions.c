// clause: invariant cases: c[i - 1] == (i - 1)*(i - 1)*(i - 1)
/*@ requires 1 <= n <= 1000 && \valid(a + (0 .. n-1)) && \valid(b + (0 .. n-1)) && \valid(c + (0 .. n-1));
    requires \separated(a + (0 .. n-1), b + (0 .. n-1), c + (0 .. n-1));
    assigns a[0 .. n-1], b[0 .. n-1], c[0 .. n-1];
    ensures \forall integer k; 0 <= k < n ==> c[k] == k*k*k; */
void cubes(int *a, int *b, int *c, int n) {
    a[0] = 6; b[0] = 1; c[0] = 0;
    for (int i = 1; i < n; i++) a[i] = a[i-1] + 6;
    for (int i = 1; i < n; i++) b[i] = b[i-1] + a[i-1];
    for (int i = 1; i < n; i++) c[i] = c[i-1] + b[i-1];
}

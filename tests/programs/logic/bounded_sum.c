// Bounds on the elements rule out an accumulator's overflow.
// wp: -wp-rte
// variants
/*@ logic integer sum(int *a, integer lo, integer hi) = hi <= lo ? 0 : sum(a, lo, hi - 1) + a[hi - 1]; */
/*@ requires 0 <= n <= 1000 && \valid_read(a + (0 .. n - 1));
    requires \forall integer k; 0 <= k < n ==> -1000 <= a[k] <= 1000;
    assigns \nothing; ensures \result == sum(a, 0, n); */
int total(int *a, int n) { int s = 0; for (int i = 0; i < n; i++) s += a[i]; return s; }

// variants
// cloop: --contracts
static void exchange(int *x, int *y) {
    int kept = *x;
    *x = *y;
    *y = kept;
}

/*@ requires 0 <= n && \valid(a + (0 .. n - 1)) && \valid(b + (0 .. n - 1));
    requires \separated(a + (0 .. n - 1), b + (0 .. n - 1));
    assigns a[0 .. n - 1], b[0 .. n - 1];
    ensures \forall integer k; 0 <= k < n ==> a[k] == \old(b[k]); */
void exchange_all(int *a, int *b, int n) {
    for (int i = 0; i < n; i++)
        exchange(&a[i], &b[i]);
}

// The elements of one array say where another is written.
// wp: -wp-rte
// variants
/*@ requires 0 <= n && \valid_read(a + (0 .. n - 1)) && \valid(b + (0 .. n - 1)) && \separated(a + (0 .. n - 1), b + (0 .. n - 1));
    requires \forall integer i; 0 <= i < n ==> 0 <= a[i] < n;
    requires \forall integer i, j; 0 <= i < j < n ==> a[i] != a[j];
    assigns b[0 .. n - 1]; ensures \forall integer i; 0 <= i < n ==> b[a[i]] == i; */
void invert(int *a, int *b, int n) { for (int i = 0; i < n; i++) b[a[i]] = i; }

// finds: i < n ==> (\forall integer k1; 0 <= k1 < k ==> c[k1] <= a[i])
/*@ predicate sorted(int *a, integer n) = \forall integer i, j; 0 <= i <= j < n ==> a[i] <= a[j]; */
/*@ requires 0 <= n <= 1000 && 0 <= m <= 1000;
    requires \valid_read(a + (0 .. n - 1)) && \valid_read(b + (0 .. m - 1)) && \valid(c + (0 .. n + m - 1));
    requires \separated(c + (0 .. n + m - 1), a + (0 .. n - 1)) && \separated(c + (0 .. n + m - 1), b + (0 .. m - 1));
    requires sorted(a, n) && sorted(b, m);
    assigns c[0 .. n + m - 1]; ensures sorted(c, n + m); */
void merge(int *a, int n, int *b, int m, int *c) {
  int i = 0, j = 0, k = 0;
  while (k < n + m) {
    if (j >= m || (i < n && a[i] <= b[j])) c[k++] = a[i++];
    else c[k++] = b[j++];
  }
}

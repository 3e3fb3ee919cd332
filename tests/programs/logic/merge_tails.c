// variants
/*@ predicate Sorted(int *a, integer n) = \forall integer p, q; 0 <= p < q < n ==> a[p] <= a[q]; */

/*@ requires 0 <= n <= 1000 && 0 <= m <= 1000 && Sorted(a, n) && Sorted(b, m);
    requires \separated(c + (0 .. n + m - 1), a + (0 .. n - 1));
    requires \separated(c + (0 .. n + m - 1), b + (0 .. m - 1));
    ensures Sorted(c, n + m); */
void merge(int *a, int n, int *b, int m, int *c) {
    int i = 0, j = 0, k = 0;
    while (i < n && j < m) {
        if (a[i] <= b[j]) c[k++] = a[i++];
        else c[k++] = b[j++];
    }
    while (i < n) c[k++] = a[i++];
    while (j < m) c[k++] = b[j++];
}

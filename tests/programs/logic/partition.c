// wp: -wp-rte
// variants
/*@ predicate Below(int *a, integer m, integer n, int v) = \forall integer k; m <= k < n ==> a[k] < v;
    predicate From(int *a, integer m, integer n, int v) = \forall integer k; m <= k < n ==> a[k] >= v; */

/*@ requires 0 <= n && \valid(a + (0 .. n - 1));
    assigns a[0 .. n - 1];
    ensures 0 <= \result <= n && Below(a, 0, \result, pivot) && From(a, \result, n, pivot); */
int partition(int *a, int n, int pivot) {
    int small = 0;
    for (int i = 0; i < n; i++)
        if (a[i] < pivot) {
            int kept = a[i];
            a[i] = a[small];
            a[small++] = kept;
        }
    return small;
}

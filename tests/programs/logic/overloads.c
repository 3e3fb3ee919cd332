// An overload that calls its namesake is no recursion.
// clause: invariant has: !Has(a, low, v)
// clause: invariant has_2: !Has(a, high, n, v)
// wp: -wp-rte
// variants
/*@ predicate Has(int *a, integer m, integer n, int v) = \exists integer k; m <= k < n && a[k] == v;
    predicate Has(int *a, integer n, int v) = Has(a, 0, n, v);
    predicate Rising(int *a, integer n) = \forall integer i, j; 0 <= i <= j < n ==> a[i] <= a[j]; */

/*@ requires \valid_read(a + (0 .. n - 1)) && Rising(a, n);
    assigns \nothing;
    ensures \result <==> Has(a, n, v); */
int contains(int *a, unsigned n, int v) {
    unsigned low = 0, high = n;
    while (low < high) {
        unsigned middle = low + (high - low) / 2;
        if (a[middle] == v) return 1;
        if (a[middle] < v) low = middle + 1;
        else high = middle;
    }
    return 0;
}

// The maximum is at one end or the other. A bound variable's C type adds no guard.
// forbid: 2147483647
// wp: -wp-rte
// variants
/*@ requires n > 0 && \valid_read(a + (0 .. n - 1));
    assigns \nothing;
    ensures 0 <= \result < n && \forall int k; 0 <= k < n ==> a[k] <= a[\result]; */
int highest(int *a, int n) {
    int left = 0, right = n - 1;
    while (left != right) {
        if (a[left] <= a[right]) left++;
        else right--;
    }
    return left;
}

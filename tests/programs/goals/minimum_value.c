// wp: -wp-rte
/*@ requires 0 < n && \valid_read(a + (0 .. n - 1));
    assigns \nothing;
    ensures \forall integer k; 0 <= k < n ==> \result <= a[k];
    ensures \exists integer k; 0 <= k < n && \result == a[k]; */
int smallest(const int *a, int n) {
    int least = a[n - 1];
    for (int i = n - 2; i >= 0; i--)
        if (a[i] < least)
            least = a[i];
    return least;
}

// A range that reads no memory, and a number that is compared with a truth value.
// wp: -wp-rte
// variants
/*@ predicate fits(integer d, integer n) = 3 * d <= n; */
/*@ requires 0 <= last <= 1000; assigns \nothing;
    ensures \result != 0 <==> \forall integer d; 2 <= d < last ==> fits(d, n); */
int all_fit(int last, int n) {
  for (int d = 2; d < last; d++) if (3 * d > n) return 0;
  return 1;
}

/*@ requires 0 <= n && \valid_read(a + (0 .. n - 1)); assigns \nothing;
    ensures \result == \true ==> \forall integer k; 0 <= k < n ==> a[k] > 0; */
int all_positive(const int *a, int n) {
  int r = 2;
  for (int i = 0; i < n; i++) if (a[i] <= 0) r = 0;
  return r;
}

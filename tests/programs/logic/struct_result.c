// Structs are followed through copies and results.
// wp: -wp-rte
// variants
typedef struct { int min, max; } range;
/*@ requires n > 0 && \valid_read(a + (0 .. n - 1)); assigns \nothing;
    ensures \forall integer k; 0 <= k < n ==> \result.min <= a[k] <= \result.max;
    ensures \exists integer k; 0 <= k < n && a[k] == \result.min;
    ensures \exists integer k; 0 <= k < n && a[k] == \result.max; */
range bounds(const int *a, int n) {
  range r = { a[0], a[0] };
  for (int i = 1; i < n; i++) { if (a[i] < r.min) r.min = a[i]; if (a[i] > r.max) r.max = a[i]; }
  return r;
}

/*@ assigns \nothing; ensures \result.min == low && \result.max == high; */
range make(int low, int high) { range r = { low, high }; return r; }

/*@ requires n > 0 && \valid_read(a + (0 .. n - 1)); assigns \nothing;
    ensures 0 <= \result.min < n && \result.max == n;
    ensures \forall integer k; 0 <= k < \result.min ==> a[\result.min] < a[k]; */
range from_least(const int *a, int n) {
  int at = 0;
  for (int i = 1; i < n; i++) if (a[i] < a[at]) at = i;
  range found = make(at, n), copy;
  copy = found;
  return copy;
}

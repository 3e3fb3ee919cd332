// finds: \forall integer k; lo <= k <= i ==> a[k] <= a[hi]
/*@ requires \valid(p) && \valid(q); assigns *p, *q; ensures *p == \old(*q) && *q == \old(*p); */
void swap(int *p, int *q) { int t = *p; *p = *q; *q = t; }
/*@ requires 0 <= lo <= hi < 100000 && \valid(a + (lo .. hi)); assigns a[lo .. hi];
    ensures lo <= \result <= hi;
    ensures \forall integer k; lo <= k < \result ==> a[k] <= a[\result];
    ensures \forall integer k; \result < k <= hi ==> a[k] > a[\result]; */
int partition(int *a, int lo, int hi) {
  int pivot = a[hi], i = lo - 1;
  for (int j = lo; j <= hi - 1; j++) if (a[j] <= pivot) { i++; swap(&a[i], &a[j]); }
  swap(&a[i + 1], &a[hi]);
  return i + 1;
}

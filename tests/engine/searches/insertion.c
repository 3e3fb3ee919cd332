// finds: j != i ==> sorted(t, 0, i)
/*@ predicate sorted(int *a, integer lo, integer hi) = \forall integer i, j; lo <= i <= j <= hi ==> a[i] <= a[j]; */
/*@ requires n >= 0 && \valid(t + (0 .. n - 1)); assigns t[0 .. n - 1]; ensures sorted(t, 0, n - 1); */
void insertion(int t[], int n) {
  int i, j, mv;
  if (n <= 1) return;
  for (i = 1; i < n; i++) {
    mv = t[i];
    for (j = i; j > 0 && t[j - 1] > mv; j--) t[j] = t[j - 1];
    t[j] = mv;
  }
}

// The goal holds under a flag that the outer loop tests.
// wp: -wp-rte
/*@ requires n > 0 && \valid(a + (0 .. n - 1)); assigns a[0 .. n - 1];
    ensures \forall integer i; 0 < i < n ==> a[i - 1] <= a[i]; */
void bubble(int *a, int n) { int swapped;
  do { swapped = 0;
    for (int i = 1; i < n; i++) if (a[i - 1] > a[i]) { int t = a[i]; a[i] = a[i - 1]; a[i - 1] = t; swapped = 1; }
  } while (swapped); }

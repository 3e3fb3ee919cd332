// finds: \forall integer k; r < k < i ==> a[k] != f91(v)
/*@ logic integer f91(integer n) = n <= 100 ? 91 : n - 10; */
/*@ requires 0 <= n <= 1000 && \valid_read(a + (0 .. n - 1)); assigns \nothing;
    ensures -1 <= \result < n;
    ensures \result >= 0 ==> a[\result] == f91(v) && \forall integer k; \result < k < n ==> a[k] != f91(v);
    ensures \result < 0 ==> \forall integer k; 0 <= k < n ==> a[k] != f91(v); */
int last(int *a, int n, int v) {
  int w = v <= 100 ? 91 : v - 10, r = -1;
  for (int i = 0; i < n; i++) if (a[i] == w) r = i;
  return r;
}

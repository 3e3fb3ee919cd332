/* The vocabulary of the generated contracts. `logic.py` gives a meaning to what has no body. */
/*@ predicate AllEqual(int *a, integer m, integer n, integer v) = \forall integer k; m <= k < n ==> a[k] == v; */
/*@ predicate AllEqual(int *a, integer n, integer v) = AllEqual(a, 0, n, v); */
/*@ predicate AllEqual(char *a, integer n, integer v) = \forall integer k; 0 <= k < n ==> a[k] == v; */
/*@ predicate Has(int *a, integer m, integer n, integer v) = \exists integer k; m <= k < n && a[k] == v; */
/*@ predicate Has(int *a, integer n, integer v) = Has(a, 0, n, v); */
/*@ predicate AtMost(int *a, integer m, integer n, integer v) = \forall integer k; m <= k < n ==> a[k] <= v; */
/*@ predicate Above(int *a, integer m, integer n, integer v) = \forall integer k; m <= k < n ==> a[k] > v; */
/*@ predicate Sorted(int *a, integer m, integer n) = \forall integer k, j; m <= k <= j < n ==> a[k] <= a[j]; */
/*@ predicate Sorted(int *a, integer n) = Sorted(a, 0, n); */
/*@ predicate Same{K,L}(int *a, integer n, int *b) = \forall integer k; 0 <= k < n ==> \at(a[k], K) == \at(b[k], L); */
/*@ predicate Kept{K,L}(int *a, integer m, integer n) = \forall integer k; m <= k < n ==> \at(a[k], K) == \at(a[k], L); */
/*@ predicate Raised{K,L}(int *a, integer m, integer n, integer v) = \forall integer k; m <= k < n ==> \at(a[k], L) == \at(a[k], K) + v; */
/*@ predicate Mirrored{K,L}(int *a, integer n, integer m, integer e) = \forall integer k; m <= k < e ==> \at(a[k], L) == \at(a[n - 1 - k], K); */
/*@ predicate Released(struct slot *t, integer n) = \forall integer k; 0 <= k < n ==> t[k].used == 0; */
/*@ logic integer Count(int *a, integer m, integer n, integer v) = n <= m ? 0 : Count(a, m, n - 1, v) + (a[n - 1] == v ? 1 : 0); */
/*@ logic integer Count(int *a, integer n, integer v) = Count(a, 0, n, v); */
/*@ predicate Shuffled{K,L}(int *a, integer n) = \forall integer v; Count{K}(a, n, v) == Count{L}(a, n, v); */
/*@ logic integer Total{L}(int *a, integer n) = n <= 0 ? 0 : Total{L}(a, n - 1) + a[n - 1]; */
/*@ logic integer Horner(int *a, integer n, integer x) = n <= 0 ? 0 : a[0] + x * Horner(a + 1, n - 1, x); */
/*@ logic integer Gcd(integer x, integer y) = y == 0 ? x : Gcd(y, x % y); */
/*@ logic integer Product(integer n) = n <= 0 ? 1 : n * Product(n - 1); */
/*@ predicate TableAtMost(integer n, integer v) = \forall integer k; 0 <= k < n ==> table[k] <= v; */
/*@ logic integer DataSum(struct item *e, integer n) = n <= 0 ? 0 : DataSum(e, n - 1) + e->data[n - 1]; */
/*@ logic int *First(int *a, integer n, integer v) = n <= 0 || *a == v ? a : First(a + 1, n - 1, v); */

/*@ axiomatic Tallies {
      logic integer Tally{L}(int *a, integer m, integer n) reads a[m .. n - 1];
      axiom empty{L}: \forall int *a, integer m, n; n <= m ==> Tally(a, m, n) == 0;
      axiom hit{L}: \forall int *a, integer m, n; m < n && a[n - 1] > 0 ==> Tally(a, m, n) == Tally(a, m, n - 1) + 1;
      axiom miss{L}: \forall int *a, integer m, n; m < n && a[n - 1] <= 0 ==> Tally(a, m, n) == Tally(a, m, n - 1);
      lemma few{L}: \forall int *a, integer m, n; m <= n ==> 0 <= Tally(a, m, n) <= n - m;
    } */
/*@ inductive Nonzero{L}(int *a, integer n) {
      case none{L}: \forall int *a, integer n; n <= 0 ==> Nonzero(a, n);
      case another{L}: \forall int *a, integer n; 0 < n && Nonzero(a, n - 1) && a[n - 1] != 0 ==> Nonzero(a, n);
    } */

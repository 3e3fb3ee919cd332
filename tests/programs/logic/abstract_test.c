// No run can evaluate these predicates.
// variants
/*@ axiomatic Tests {
      predicate Fits(integer x);
      predicate Divides(integer d, integer n);
      axiom zero: \forall integer d; Divides(d, 0);
      axiom sum: \forall integer d, x, y; Divides(d, x) && Divides(d, y) ==> Divides(d, x + y);
    } */

/*@ assigns \nothing; ensures \result != 0 <==> Fits(x); */
int fits(int x);

/*@ requires 0 <= n;
    ensures \result == -1 || Fits(\result);
    ensures \forall integer x; 0 <= x < n && Fits(x) ==> x <= \result; */
int greatest(int n) {
    int best = -1;
    for (int x = 0; x < n; x++)
        if (fits(x)) best = x;
    return best;
}

/*@ requires 0 <= n && \forall integer k; 0 <= k < n ==> Divides(d, a[k]);
    ensures Divides(d, \result); */
int total(const int *a, int n, int d) {
    int s = 0;
    for (int i = 0; i < n; i++) s += a[i];
    return s;
}

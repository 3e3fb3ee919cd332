// A variable is the witness of the `\exists`, but only once the flag is set.
// variants
/*@ predicate Zeros(int *a, integer n) = \forall integer k; 0 <= k < n ==> a[k] == 0;
    predicate Step(int *a, integer n) = \exists integer p;
      0 <= p < n && Zeros(a, p) && a[p] != 0 && (\forall integer k; p < k < n ==> a[k] == a[p]); */

/*@ requires 0 <= n;
    ensures \result == 0 ==> Zeros(a, n);
    ensures \result == 1 ==> Step(a, n); */
int shape(const int *a, int n) {
    int risen = 0, p = 0;
    for (int i = 0; i < n; i++) {
        if (risen) {
            if (a[i] != a[p]) return 2;
        } else if (a[i] != 0) risen = 1;
        else p++;
    }
    return risen;
}

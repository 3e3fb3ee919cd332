// clause: invariant unfolding: 1 < n ==> Product(n) == n*Product(n - 1)
// variants
/*@ logic integer Product(integer n) = n <= 0 ? 1 : n*Product(n - 1); */

/*@ requires 0 <= n <= 12; assigns \nothing; ensures \result == Product(n); */
int product(int n) {
    int r = 1;
    for (; n > 1; n--) r *= n;
    return r;
}

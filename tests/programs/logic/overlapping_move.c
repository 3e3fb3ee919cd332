// clause: invariant same: Same{Pre,Here}(from, i, to)
// wp: -wp-rte
// variants
/*@ predicate Same{K,L}(int *a, integer n, int *b) =
      \forall integer k; 0 <= k < n ==> \at(a[k], K) == \at(b[k], L); */

/*@ requires \valid_read(from + (0 .. n - 1)) && \valid(to + (0 .. n - 1));
    requires \separated(from + (0 .. n - 1), to);
    assigns to[0 .. n - 1];
    ensures Same{Old,Here}(from, n, to); */
void move_down(const int *from, unsigned n, int *to) {
    for (unsigned i = 0; i < n; i++) to[i] = from[i];
}

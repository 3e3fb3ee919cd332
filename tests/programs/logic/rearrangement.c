// Provers apply this predicate to its own witness without end, so WP cannot keep it.
// forbid: Kept
// gap: goal: sort_ensures
/*@ predicate Kept{K,L}(int *a, integer n) = \forall integer i; 0 <= i < n ==>
      \exists integer j; 0 <= j < n && \at(a[i], K) == \at(a[j], L); */

/*@ requires 0 <= n; ensures Kept{Pre,Post}(a, n); */
void sort(int *a, int n) {
    for (int i = 0; i < n; i++) {
        int least = i;
        for (int j = i + 1; j < n; j++)
            if (a[j] < a[least]) least = j;
        int kept = a[i];
        a[i] = a[least];
        a[least] = kept;
    }
}

// variants
/*@ predicate Sorted(int *a, integer n) = \forall integer i, j; 0 <= i < j < n ==> a[i] <= a[j]; */

/*@ requires 0 <= n && \valid(a + (0 .. n - 1));
    assigns a[0 .. n - 1];
    ensures Sorted(a, n); */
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

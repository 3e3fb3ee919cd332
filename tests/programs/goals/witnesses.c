// variants
// clause: invariant a_contents_2: \exists integer k; 0 <= k < i && a[k] == *least
// clause: invariant gap_value: gap == \abs(a[at] - x)
// clause: invariant a_contents: \forall integer k; i - run <= k < i ==> a[k] == 0
/*@ requires 0 < n && \valid_read(a + (0 .. n - 1)) && \valid(least);
    requires \separated(least, a + (0 .. n - 1));
    assigns *least;
    ensures \exists integer k; 0 <= k < n && a[k] == *least; */
void least_into(const int *a, int n, int *least) {
    *least = a[0];
    for (int i = 1; i < n; i++)
        if (a[i] < *least) *least = a[i];
}

/*@ assigns \nothing;
    ensures \result == \abs(d); */
long size_of(long d);

/*@ requires 0 < n && \valid_read(a + (0 .. n - 1));
    assigns \nothing;
    ensures \forall integer k; 0 <= k < n ==> \abs(a[\result] - x) <= \abs(a[k] - x); */
int closest(const long *a, int n, long x) {
    int at = 0;
    long gap = size_of(a[0] - x);
    for (int i = 1; i < n; i++) {
        long here = size_of(a[i] - x);
        if (here < gap) { gap = here; at = i; }
    }
    return at;
}

/*@ requires 0 <= n && 0 < wanted && \valid_read(a + (0 .. n - 1));
    assigns \nothing;
    ensures \result >= 0 ==> \forall integer k; \result <= k < \result + wanted ==> a[k] == 0; */
int hole(const int *a, int n, int wanted) {
    int run = 0;
    for (int i = 0; i < n; i++) {
        run = a[i] ? 0 : run + 1;
        if (run == wanted) return i + 1 - wanted;
    }
    return -1;
}

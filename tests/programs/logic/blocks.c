// WP applies a callee's claim about `p[k]` to the whole array only if `p` is that array.
// clause: invariant a_contents: \forall integer k; 0 <= k < done ==> a[k] == 0
// forbid: b\[k\]
// gap: goal: by_pointer_ensures
/*@ assigns p[from .. to - 1]; ensures \forall integer k; from <= k < to ==> p[k] == 0; */
void clear(int *p, int from, int to);

/*@ requires 0 <= n; ensures \forall integer k; 0 <= k < n ==> a[k] == 0; */
void by_index(int *a, int n) {
    int done = 0;
    while (done < n) {
        int length = n - done < 64 ? n - done : 64;
        clear(a, done, done + length);
        done += length;
    }
}

/*@ requires 0 <= n <= 1000; ensures \forall integer k; 0 <= k < 16*n ==> b[k] == 0; */
void by_pointer(int *b, int n) {
    for (int i = 0; i < n; i++) clear(b + 16 * i, 0, 16);
}

// clause: invariant p_bound: first <= p <= end
// clause: variant end - p
/*@ requires 0 <= n; */
void clear(int *first, int n) {
    int *end = first + n;
    for (int *p = first; p != end; p++)
        *p = 0;
}

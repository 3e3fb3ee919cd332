// clause: invariant i_bound: 0 <= i <= \max(0, n)
// clause: assigns i
// clause: variant n - i
// clauses: 3
void count(int n) {
    for (int i = 0; i < n; i++)
        ;
}

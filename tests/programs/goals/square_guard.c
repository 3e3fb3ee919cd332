// wp: -wp-rte
// clause: invariant i_bound: 0 <= i <= 1001
// clause: invariant i_bound: 0 <= i <= 100
// variants
/*@ requires 0 <= n <= 1000000; ensures \result <= 1001; */
int past_square_root(int n) {
    int i = 0;
    while (i * i <= n) i++;
    return i;
}

/*@ requires 0 <= n <= 1000000; ensures \result <= 100; */
int cube_root(int n) {
    int i = 0;
    while (i * i * i < n) i++;
    return i;
}

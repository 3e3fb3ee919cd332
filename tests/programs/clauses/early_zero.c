// The product reaches zero, and the states before that fit no pattern worth writing.
// clause: invariant i_bound: 0 <= i <= 6
// forbid: \d{6}
void mix(int v) {
    int x = 1, y = 0, t = 0, i = 6;
    while (i-- > 0) {
        y += i + i * x;
        x *= i + 1;
        t = y;
        y = v;
        v = t;
    }
}

// The power reaches the second loop through a copy, and is halved through a temporary.
// clause: invariant power_of2: 1 <= m && PowerOf2(m)
/*@ requires 0 <= a && 0 < b;
    assigns \nothing;
    ensures 0 <= \result < b; */
int rest(int a, int b) {
    int r = a, d = b, unit = 1, q = 0;
    while (r >= d) { d += d; unit += unit; } int m = unit, e = d; while (m > 1) {
        int half = m / 2;
        m = half;
        e /= 2;
        if (r >= e) {
            r -= e;
            q += m;
        }
    }
    //@ assert a == q*b + r;
    return r;
}

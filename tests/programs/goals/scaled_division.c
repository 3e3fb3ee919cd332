// variants
/*@ requires 0 <= a && 0 < b;
    assigns \nothing;
    ensures 0 <= \result < b;
    ensures \exists integer q; a == q*b + \result; */
int rest(int a, int b) {
    int r = a, d = b, unit = 1, q = 0;
    while (r >= d) {
        d += d;
        unit += unit;
    }
    while (unit > 1) {
        d /= 2;
        unit /= 2;
        if (r >= d) {
            r -= d;
            q += unit;
        }
    }
    //@ assert a == q*b + r;
    return r;
}

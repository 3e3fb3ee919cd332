// Both loops keep a true equation that WP cannot prove.
// forbid: p\*p
// forbid: .{250}
int root_by_digits(int n) {
    int p = 0, q = 1 << 28, r = n;
    while (q % 4 == 0 && q > 1) {
        q /= 4;
        int h = p + q;
        p /= 2;
        if (r >= h) {
            p += q;
            r -= h;
        }
    }
    return p;
}

void spiral(int x, int y, int z) {
    while (x > 0) {
        x += y;
        y += z;
        z += x;
    }
}

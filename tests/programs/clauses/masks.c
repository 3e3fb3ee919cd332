// forbid: 0 <= y
// WP loses the sign of a mask whose result is an `int`.
int narrow(unsigned char x, int n) {
    int y = 0;
    for (int i = 0; i < n; i++) { y = x & 15; x++; }
    return y;
}

/*@ ensures \result <= 15 || n > 0; */
int wide(unsigned x, int n) {
    int y = 0;
    for (int i = 0; i < n; i++) { y = x & 15; x >>= 1; }
    return y;
}

// clause: variant n
// clause: variant \abs(m)
int digits(unsigned n, int m) {
    int count = 0;
    while (n != 0)
        n >>= 3;
    while (m != 0) {
        m /= 10;
        count++;
    }
    return count;
}

// wp: -wp-rte
// variants
/*@ requires 0 <= n <= 10000 && 0 < m <= 10000; ensures n <= \result && \result % m == 0; */
int round_up(int n, int m) {
    int r = 0;
    while (r < n) r += m;
    return r;
}

/*@ requires 0 <= n <= 10000 && 0 <= head < size <= 10000; ensures \result == (head + n) % size; */
int advance(int head, int n, int size) {
    int p = head;
    for (int i = 0; i < n; i++) p = (p + 1) % size;
    return p;
}

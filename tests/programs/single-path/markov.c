// clause: invariant relation: 3*a*b*c == a*a + b*b + c*c
long markov(int n) {
    long a = 1, b = 1, c = 2;
    for (int i = 0; i < n; i++) {
        long next = 3 * b * c - a;
        a = b;
        b = c;
        c = next;
    }
    return c;
}

double halves(int n) {
    double x = 0;
    for (int i = 0; i < n; i++) x += 0.5;
    return x;
}

unsigned thrice(unsigned n) {
    unsigned s = 0;
    for (unsigned i = 0; i < n; i++) s += 3;
    return s;
}

long products(int n) {
    long power = 1, factorial = 1, rising = 1;
    for (int i = 0; i < n; i++) {
        power *= 3;
        factorial *= i + 1;
        rising *= i + n;
    }
    return power + factorial + rising;
}

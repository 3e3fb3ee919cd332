double halves(int n) {
    double x = 0;
    /*@ loop invariant i_bound: 0 <= i <= \max(0, n); // cloop
        loop invariant x_value: 2*x == i; // cloop
        loop assigns x, i; // cloop
        loop variant n - i; // cloop
        // cloop assumes real arithmetic (-wp-model +real) */
    for (int i = 0; i < n; i++) x += 0.5;
    return x;
}

unsigned thrice(unsigned n) {
    unsigned s = 0;
    /*@ loop invariant i_bound: i <= n; // cloop
        loop invariant s_value: s == 3*i; // cloop
        loop assigns s, i; // cloop
        loop variant n - i; // cloop
        // cloop assumes no unsigned wrap-around (-warn-unsigned-overflow) */
    for (unsigned i = 0; i < n; i++) s += 3;
    return s;
}

/*@ logic integer Factorial(integer n) = n <= 0 ? 1 : n*Factorial(n - 1); // cloop */
/*@ logic integer Rising(integer a, integer n) = n <= 0 ? 1 : (a + n - 1)*Rising(a, n - 1); // cloop */
/*@ logic integer Power(integer b, integer n) = n <= 0 ? 1 : b*Power(b, n - 1); // cloop */
long products(int n) {
    long power = 1, factorial = 1, rising = 1;
    /*@ loop invariant i_bound: 0 <= i <= \max(0, n); // cloop
        loop invariant rising_bound: 1 <= rising; // cloop
        loop invariant factorial_bound: 1 <= factorial; // cloop
        loop invariant power_bound: 1 <= power; // cloop
        loop invariant factorial_value: factorial == Factorial(i); // cloop
        loop invariant rising_value: rising == Rising(n, i); // cloop
        loop invariant power_value: power == Power(3, i); // cloop
        loop assigns power, factorial, rising, i; // cloop
        loop variant n - i; // cloop */
    for (int i = 0; i < n; i++) {
        power *= 3;
        factorial *= i + 1;
        rising *= i + n;
    }
    return power + factorial + rising;
}

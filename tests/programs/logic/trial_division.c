// wp: -wp-rte
// clause: invariant d_bound: 2 <= d <= n
// variants
/*@ requires 2 <= n <= 1000000;
    ensures \result != 0 ==> \forall integer d; 2 <= d && d*d <= n ==> n % d != 0;
    ensures \result == 0 ==> \exists integer d; 2 <= d < n && n % d == 0; */
int is_prime(int n) {
    for (int d = 2; d * d <= n; d++)
        if (n % d == 0) return 0;
    return 1;
}

/*@ requires 2 <= n;
    ensures n % \result == 0 && \forall integer d; 2 <= d < \result ==> n % d != 0; */
int least_factor(int n) {
    int d = 2;
    while (n % d != 0) d++;
    return d;
}

/*@ requires 1 <= a <= 10000 && 1 <= b <= 10000;
    ensures a % \result == 0 && b % \result == 0;
    ensures \forall integer d; 1 <= d <= a && d <= b && a % d == 0 && b % d == 0 ==> d <= \result; */
int greatest_divisor(int a, int b) {
    int g = 1;
    for (int d = 1; d <= a && d <= b; d++)
        if (a % d == 0 && b % d == 0) g = d;
    return g;
}

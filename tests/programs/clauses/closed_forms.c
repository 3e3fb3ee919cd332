// cloop: --closed-forms
// clause: invariant f_value: f == Factorial_2(i - 1)
// clause: invariant p_value: p == Power(3, i)
int Factorial;

long factorial(int n) {
    long f = 1;
    for (int i = 1; i <= n; i++)
        f *= i;
    return f;
}

long power(int n) {
    long p = 1;
    for (int i = 0; i < n; i++)
        p *= 3;
    return p;
}

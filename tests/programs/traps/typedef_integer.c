// A typedef captures the word `integer`, in definitions and in quantifiers.
// cloop: --closed-forms
// clause: invariant f_value: f == Factorial(i)
// forbid: integer
typedef char integer;
long factorial(unsigned n) {
    long f = 1;
    for (unsigned i = 0; i < n; i++) f *= i + 1;
    return f;
}
void clear(int *a) {
    for (int i = 0; i < 1000; i++) a[i] = 0;
    //@ assert a[999] == 0;
}

// cloop: --reals --closed-forms
// wp: -wp-model +real
// forbid: Power
double power(int n, double x) {
    double p = 1;
    for (int i = 0; i < n; i++)
        p *= x;
    return p;
}

/*@ logic integer Total(int *a, integer n) = n <= 0 ? 0 : Total(a, n - 1) + a[n - 1]; */

/*@ requires 0 <= n;
    ensures \result == Total(a, n); */
int total(int *a, int n) {
    int sum = 0;
    for (int i = 0; i < n; i++)
        sum += a[i];
    return sum;
}

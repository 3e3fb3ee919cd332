// variants
// cloop: --contracts
static int odd_number(int k) { return 2*k + 1; }

/*@ requires 0 <= n;
    ensures \result == n*n; */
int square(int n) {
    int sum = 0;
    for (int i = 0; i < n; i++)
        sum += odd_number(i);
    return sum;
}

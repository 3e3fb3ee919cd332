/*@ requires 0 < n;
    ensures \forall integer k; 0 <= k < n ==> squares[k] == k*k; */
void table(int *squares, int n) {
    squares[0] = 0;
    for (int i = 1; i < n; i++)
        squares[i] = squares[i - 1] + 2 * i - 1;
}

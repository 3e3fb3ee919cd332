/*@ requires 0 <= n;
    ensures \result == 0; */
int balance(const int *amounts, int n) {
    int total = 0;
    for (int i = 0; i < n; i++)
        total += amounts[i];
    for (int i = 0; i < n; i++)
        total -= amounts[i];
    return total;
}

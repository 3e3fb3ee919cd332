/* Builds a table of squares, then looks a number up in it by bisection. */

#define SIZE 100

/*@ requires 0 <= n <= SIZE && \valid(table + (0 .. n - 1));
    assigns table[0 .. n - 1];
    ensures \forall integer k; 0 <= k < n ==> table[k] == k*k; */
void fill_squares(int *table, int n) {
    int square = 0;
    for (int i = 0; i < n; i++) {
        table[i] = square;
        square += 2 * i + 1;
    }
}

/*@ requires 0 <= n && \valid_read(a + (0 .. n - 1));
    requires \forall integer i, j; 0 <= i <= j < n ==> a[i] <= a[j];
    assigns \nothing;
    ensures -1 <= \result < n;
    ensures \result >= 0 ==> a[\result] == key;
    ensures \result < 0 ==> \forall integer k; 0 <= k < n ==> a[k] != key; */
int search(const int *a, int n, int key) {
    int low = 0, high = n - 1;
    while (low <= high) {
        int middle = low + (high - low) / 2;
        if (a[middle] < key)
            low = middle + 1;
        else if (a[middle] > key)
            high = middle - 1;
        else
            return middle;
    }
    return -1;
}

int main(void) {
    int table[SIZE];
    fill_squares(table, SIZE);
    return search(table, SIZE, 1764) != 42;
}

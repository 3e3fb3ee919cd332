// clause: invariant relation: low + high == n - 1
// clause: variant high - low
/*@ requires 0 <= n; */
void reverse(int *a, int n) {
    for (int low = 0, high = n - 1; low < high; low++, high--) {
        int t = a[low];
        a[low] = a[high];
        a[high] = t;
    }
}

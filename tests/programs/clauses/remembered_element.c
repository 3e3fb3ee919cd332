// clause: invariant least_value: least == a[at]
int least_at(const int *a, int n) {
    int at = 0, least = a[0];
    for (int i = 1; i < n; i++)
        if (a[i] < least) { at = i; least = a[i]; }
    return at;
}

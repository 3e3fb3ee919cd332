// clause: invariant a_contents: \forall integer j; 0 <= j < i ==> a[j] == 0
void clear(int *a, int n) {
    typedef int k;
    for (k i = 0; i < n; i++)
        a[i] = 0;
}

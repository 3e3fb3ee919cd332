// The quantified variable must not capture the constant.
// clause: invariant a_contents: \forall integer j; 0 <= j < i ==> a[j] == k
enum { k = 7 };

void fill(int *a) {
    for (int i = 0; i < k; i++)
        a[i] = k;
}

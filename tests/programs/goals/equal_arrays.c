// wp: -wp-rte
#include <stddef.h>

/*@ predicate Equal(int *a, int *b, integer n) = \forall integer k; 0 <= k < n ==> a[k] == b[k]; */

/*@ requires \valid_read(a + (0 .. n - 1)) && \valid_read(b + (0 .. n - 1));
    assigns \nothing;
    ensures \result != 0 <==> Equal(a, b, n); */
int equal(int *a, int *b, size_t n) {
    int same = 1;
    for (size_t i = 0; i < n; i++)
        if (a[i] != b[i])
            same = 0;
    return same;
}

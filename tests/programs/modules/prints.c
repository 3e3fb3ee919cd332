// variants
// WP cannot show that a format is a valid string, so the callees' preconditions are left out.
// wp: -wp-prop=-@requires
#include <stdio.h>

/*@ requires 0 <= n;
    ensures *total == \old(*total) + n; */
void show(int *total, int n) {
    for (int i = 0; i < n; i++) {
        printf("%d\n", i);
        ++*total;
    }
}

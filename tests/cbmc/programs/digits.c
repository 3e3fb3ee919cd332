#include <assert.h>
unsigned nondet_unsigned(void);

int main(void) {
    unsigned n = nondet_unsigned(), left = n, steps = 0;
    __CPROVER_assume(n > 0);
    do {
        left--;
        steps++;
    } while (left != 0);
    __CPROVER_assert(steps == n, "one step for each");
}

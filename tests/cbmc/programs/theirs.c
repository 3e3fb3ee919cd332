#include <assert.h>
#ifdef CBMC
#define invariant(e) __CPROVER_loop_invariant(e)
#else
#define invariant(e)
#endif
int nondet_int(void);

int main(void) {
    int n = nondet_int(), x = 0, y = 0;
    __CPROVER_assume(0 <= n && n <= 1000);
    for (int i = 0; i < n; i++)
    invariant(0 <= i && i <= n)
    {
        x += 2;
    }
    while (y < x)
#ifdef CBMC
    __CPROVER_assigns(y)
    __CPROVER_decreases((long)x - y)
#endif
        y++;
    assert(y == 2 * n);
}

#include "stack.h"
int pushes; static void count(void) { pushes++; }

void push(struct stack *s, int item) { s->items[s->size] = item; count(); }
int size_of(const struct stack *s) { return s->size; }

//@ requires n >= 0;
static int twice(int n) { int s = 0, i; for (i = 0; i < n; i++)
#ifdef CBMC /* cloop */
    __CPROVER_assigns(s, i) // cloop
    __CPROVER_loop_invariant(0 <= i && i <= (0 < n ? n : 0)) // cloop
    __CPROVER_loop_invariant(s == 2 * (long long)i) // cloop
    __CPROVER_decreases(n - i) // cloop
#endif /* cloop split this line */
    s += 2; return s; }

int fill(int n) {
    int table[8], most = 0, i;
    for (i = 0; i < 8; i++)
#ifdef CBMC /* cloop */
        __CPROVER_assigns(i, table) // cloop
        __CPROVER_loop_invariant(0 <= i && i <= 8) // cloop
        __CPROVER_loop_invariant(__CPROVER_forall { int k; (0 <= k && k < 8) ==> (k < i ==> table[k] == k) }) // cloop
        __CPROVER_decreases(8 - i) // cloop
#endif /* cloop split this line */
    {
        table[i] = i;
    }
    while (n > 0)
#ifdef CBMC /* cloop */
        __CPROVER_assigns(n, most) // cloop
#endif /* cloop */
#ifdef CBMC
        __CPROVER_loop_invariant(most >= 0)
#endif
#ifdef CBMC /* cloop */
        __CPROVER_loop_invariant((__CPROVER_loop_entry(n) < 0 ? __CPROVER_loop_entry(n) : 0) <= n && n <= __CPROVER_loop_entry(n)) // cloop
        __CPROVER_decreases(n) // cloop
#endif /* cloop */
    {
        most = larger(most, twice(1));
        n--;
    }
    do
#ifdef CBMC /* cloop */
        __CPROVER_assigns(n) // cloop
        __CPROVER_loop_invariant(__CPROVER_loop_entry(n) <= n && n < 3) // cloop
        __CPROVER_decreases(1 - (long long)n) // cloop
#endif /* cloop split this line */
        n++; while (n < 3);
    return most + table[0];
}

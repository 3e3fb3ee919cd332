#include "stack.h"
int pushes; static void count(void) { pushes++; }

void push(struct stack *s, int item) { s->items[s->size] = item; count(); }
int size_of(const struct stack *s) { return s->size; }

//@ requires n >= 0;
static int twice(int n) { int s = 0, i; for (i = 0; i < n; i++) s += 2; return s; }

int fill(int n) {
    int table[8], most = 0, i;
    for (i = 0; i < 8; i++) {
        table[i] = i;
    }
    while (n > 0)
#ifdef CBMC
        __CPROVER_loop_invariant(most >= 0)
#endif
    {
        most = larger(most, twice(1));
        n--;
    }
    do n++; while (n < 3);
    return most + table[0];
}

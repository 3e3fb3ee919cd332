#include "stack.h"
int pushes; /*@ assigns pushes; // cloop
                ensures pushes == \old(pushes) + 1; // cloop */
            static void count(void) { pushes++; }

void push(struct stack *s, int item) { s->items[s->size] = item; count(); }
int size_of(const struct stack *s) { return s->size; }

/*@ requires n >= 0;
    assigns \nothing; // cloop
    ensures 0 <= \result; // cloop
    // cloop made a block of this one-line annotation */
static int twice(int n) { int s = 0, i; /*@ loop invariant i_bound: 0 <= i <= n; // cloop
                                            loop invariant s_value: s == 2*i; // cloop
                                            loop assigns s, i; // cloop
                                            loop variant n - i; // cloop */
                                        for (i = 0; i < n; i++) s += 2; return s; }

/*@ assigns \nothing; // cloop
    ensures 0 <= \result; // cloop */
int fill(int n) {
    int table[8], most = 0, i;
    /*@ loop invariant i_bound: 0 <= i <= 8; // cloop
        loop invariant table_contents: \forall integer k; 0 <= k < i ==> table[k] == k; // cloop
        loop assigns i, table[0 .. 7]; // cloop
        loop variant 8 - i; // cloop */
    for (i = 0; i < 8; i++) {
        table[i] = i;
    }
    /*@ loop invariant n_bound: \min(\at(n, Pre), 0) <= n <= \at(n, Pre); // cloop
        loop invariant most_bound: 0 <= most; // cloop
        loop assigns n, most; // cloop
        loop variant n; // cloop */
    while (n > 0)
#ifdef CBMC
        __CPROVER_loop_invariant(most >= 0)
#endif
    {
        most = larger(most, twice(1));
        n--;
    }
    /*@ loop invariant n_bound: \at(n, LoopEntry) <= n < 3; // cloop
        loop assigns n; // cloop
        loop variant 1 - n; // cloop */
    do n++; while (n < 3);
    return most + table[0];
}

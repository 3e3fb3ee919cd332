/*@ logic integer Sum(int *a, integer n) = n <= 0 ? 0 : Sum(a, n - 1) + a[n - 1];
    predicate Small(integer x) = 0 <= x < 10; */

/*@ requires \valid(a + (0 .. n)) && Small(n);
    ensures \result == Sum(a, n);
    ensures \exists char k; \old(a[k]) == (unsigned char)n; */
int logic(int *a, int n) {
start:
    /*@ loop invariant n <= \at(n, LoopEntry);
        loop assigns n, a[0 .. 9]; */
    while (n) n = a[n];
    //@ assert (\let d = \at(n, start) - n; d >= 0) && \initialized(a);
    return 0;
}

// A call forgets a local whose address an annotation takes.
// wp: -wp-prop=-@requires
// clause: invariant kept_value: kept == i
// forbid: lost
#define ADDRESS(x) &x
void other(void) {}
void asserted(int n) {
    int lost = 0, kept = 0;
    //@ check \valid(ADDRESS(lost));
    for (int i = 0; i < n; i++) { lost++; kept++; other(); }
}
void in_loop_clause(int n) {
    struct { int a; } lost = {0};
    //@ loop invariant &lost.a != \null || n == n;
    for (int i = 0; i < n; i++) { lost.a++; other(); }
}
void decayed(int n) {
    int lost[1] = {0};
    //@ check \valid(lost + (0 .. 0));
    for (int i = 0; i < n; i++) { lost[0]++; other(); }
}
//@ requires \valid(&named_otherwise);
void in_contract(int named_otherwise);
void in_contract(int lost) { lost = 0; for (int i = 0; i < 9; i++) { lost++; other(); } }

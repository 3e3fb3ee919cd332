// A ghost loop's own clauses say what is known after it, and what an outer loop lists.
// clause: assigns total, i
// clause: invariant total_value: total == 10*i
/*@ requires n >= 0; */
void f(int n) {
    //@ ghost int total = 0;
    for (int i = 0; i < n; i++) {
        /*@ ghost
            /@ loop invariant 0 <= k <= 10 && total == \at(total, LoopEntry) + k;
               loop assigns k, total; @/
            for (int k = 0; k < 10; k++) total++; */
    }
    //@ assert total == 10 * n;
}

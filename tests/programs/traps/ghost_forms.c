// Ghost globals, functions, labels, `else`, parameters and macros are read as C.
#define STEP 2
#define BUMP(x) x += STEP
//@ ghost int calls;
/*@ ghost
  @ /@ assigns *p; ensures *p == \old(*p) + 1; @/
  @ void tick(int \ghost *p) { (*p)++; }
  @*/
/*@ assigns calls; ensures calls == \old(calls) + by; */
void count(void) /*@ ghost (int by) */;

/*@ requires n >= 0; ensures calls == \old(calls) + 3 * n; */
void arguments(int n) {
    for (int i = 0; i < n; i++)
        count() /*@ ghost (3) */;
}

/*@ requires n >= 0; */
void branches(int *a, int n) /*@ ghost (int seen) */ {
    int found = 0;
    //@ ghost int missed = 0, twice = 0;
    //@ ghost Before: ;
    for (int i = 0; i < n; i++)
        //@ ghost BUMP(twice); seen++;
        if (a[i]) found++;
        //@ ghost else missed++;
    //@ assert found + missed == n && twice == 2 * n && seen == \at(seen, Before) + n;
}

/*@ requires n >= 0; */
void ghost_call(int n) {
    //@ ghost int ticks = 0;
    for (int i = 0; i < n; i++) {
        //@ ghost tick(&ticks);
    }
    //@ assert ticks == n;
}

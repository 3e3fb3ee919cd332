// CVC4 needs about 400,000 steps for the clause, more than these turns give it.
// clause: invariant shift: (b <= r ==> r/b == (r - b)/b + 1) && r % b == a % b
// gap: goal: subtracting_loop_invariant_shift_established
// gap: goal: subtracting_loop_invariant_shift_preserved
/*@ requires 0 <= a && 0 < b; ensures \result == a % b; */
int subtracting(int a, int b) {
    int r = a;
    while (r >= b) r -= b;
    return r;
}

// clause: assigns i, a[0 .. n - 1]
// clause: variant 4 - j
// clause: variant left
// reason: loop-from-macro
#define FOR(i, n) for (int i = 0; i < (n); i++)
#define FOUR_TIMES(i) FOR(i, 4)
#define DRAIN while (left > 0)
#define RESTART(n) n = 9; while (n) n--

/*@ requires n >= 0 && \valid(a + (0 .. n - 1));
    ensures \forall integer k; 0 <= k < n ==> a[k] == 0; */
void zero(int *a, int n) {
    FOR(i, n) a[i] = 0;
}

int rest(int left) {
    int sum = 0;
    if (left) FOUR_TIMES(j) sum += j;
    DRAIN left--;
    RESTART(left);
    return sum;
}

// At the loop, `N` would expand to something else.
// clause: invariant i_bound: 0 <= i <= 51
#define M 50
#define N (M + 1)

int drain(void) {
    int i = N;
#undef M
    int M = 3;
    while (i > 0)
        i--;
    return M;
}

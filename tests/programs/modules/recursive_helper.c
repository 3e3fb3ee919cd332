// variants
// cloop: --contracts
int visits;

static int depth(int n) {
    visits = n;
    return n <= 1 ? 0 : 1 + depth(n / 2);
}

/*@ requires 0 <= n && \valid(out + (0 .. n - 1));
    assigns visits, out[0 .. n - 1]; */
void depths(int *out, int n) {
    for (int i = 0; i < n; i++)
        out[i] = depth(i);
}

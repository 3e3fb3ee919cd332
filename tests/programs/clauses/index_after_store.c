// Where the last store goes depends on a read that follows an earlier one.
// clause: invariant i_bound: i <= n
void pack(char *out, const char *in, unsigned n) {
    for (unsigned i = 0; i < n; i++) {
        *out++ = 4;
        if (in[i] > 2)
            *out++ = 1;
        *out++ = 0;
    }
}

// cloop: --assume-no-wrap
// wp: -warn-unsigned-overflow
// clause: invariant s_value: s == 3*i
unsigned triple(unsigned n) {
    unsigned s = 0;
    for (unsigned i = 0; i < n; i++)
        s += 3;
    return s;
}

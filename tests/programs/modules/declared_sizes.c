// clause: assigns i, seen[0 .. 99]
// clause: assigns i, grid[0 .. 3][0 .. 5]
// clause: assigns i, t->cells[-0x8000000000000000 .. 0x7fffffffffffffff]
int seen[100], grid[4][6];
struct table { int cells[8], count; };

void mark(const long *keys, int n) {
    for (int i = 0; i < n; i++)
        seen[keys[i]] = 1;
}

void plot(const long *x, const long *y, int n) {
    for (int i = 0; i < n; i++)
        grid[x[i]][y[i]] = 1;
}

// To WP, an index behind a pointer may run on into `count`.
void clear(struct table *t, const long *keys, int n) {
    for (int i = 0; i < n; i++)
        t->cells[keys[i]] = 0;
}

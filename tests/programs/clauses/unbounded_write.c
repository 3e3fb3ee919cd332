// forbid: loop assigns
// reason: unbounded-write
void scatter(char *out, const int *where, int n) {
    for (int i = 0; i < n; i++)
        out[where[i]] = 1;
}

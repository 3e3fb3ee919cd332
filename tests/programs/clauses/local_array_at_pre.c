// A local array does not exist when the function is called.
// forbid: Pre
void bump(int n) {
    int c[3] = {1, 2};
    int *p = c;
    int i = c[0];
    for (; i < n; i++)
        p[i % 3] += 3;
}

// Only overflow would end this loop, which is no reason to call it finite.
// forbid: loop variant
// reason: no-variant
int more(void);

int count(void) {
    int n = 0;
    while (more())
        n++;
    return n;
}

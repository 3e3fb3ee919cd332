// The annotation inside the ghost code is not the C loop's.
// reason: ghost-loop
int f(int n) {
    int i = 0;
    /*@ ghost int c = 0;
        /@ loop invariant 0 <= c <= 10; loop assigns c; @/
        while (c < 10) c++; */
    while (i < n)
        i++;
    return i;
}

// WP forgets every variable at a ghost loop that has no annotation.
// reason: ghost-loop
int f(int n) {
    int i = 0, s = 0;
    /*@ ghost int c = 0; while (c < 10) c++; */
    while (i < n) { i++; s++; }
    return s;
}

// WP bounds a mask only of what is unsigned by its type.
// clause: invariant head_bound: head <= 7
// forbid: x <= 7
void ring(int n) {
    unsigned head = 0;
    for (int i = 0; i < n; i++) head = (head + 5) & 7;
}
void signed_ring(int n) {
    int x = 1;
    for (int i = 0; i < n; i++) x = (x + 5) & 7;
}

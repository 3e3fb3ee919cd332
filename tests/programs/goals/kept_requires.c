// variants
// clause: invariant steps: Steps(i, product)
// clause: assigns i, s[0 .. size - 1]
/*@ inductive Steps(integer n, integer product) {
      case none: Steps(0, 1);
      case more: \forall integer n, p; 0 <= n && Steps(n, p) ==> Steps(n + 1, p*(n + 1));
    } */

/*@ requires 0 < n < 10;
    assigns \nothing;
    ensures Steps(n, \result); */
int steps(int n) {
    int i = 0, product = 1;
    do product *= ++i;
    while (i < n);
    return product;
}

/*@ requires 0 <= size && \valid(s + (0 .. size)) && s[size] == 0;
    assigns s[0 .. size - 1]; */
void blank_tabs(char *s) /*@ ghost (int size) */ {
    for (int i = 0; s[i]; i++)
        if (s[i] == '\t') s[i] = ' ';
}

// The write to `*split` may change `bits` in C, and cannot to WP.
/*@ requires 0 <= n && \valid(bits + (0 .. n - 1)) && \valid(split);
    requires \forall integer k; 0 <= k < n ==> bits[k] <= 1;
    assigns bits[0 .. n - 1], *split;
    ensures \forall integer k; *split <= k < n ==> bits[k] == 1; */
void ones_last(unsigned *bits, int n, int *split) {
    int low = 0, high = n;
    while (low < high) {
        if (bits[low] == 0) low++;
        else if (bits[low] == 1) { bits[low] = bits[--high]; bits[high] = 1; }
    }
    *split = high;
}

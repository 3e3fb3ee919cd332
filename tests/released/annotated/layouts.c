int fresh(int n) {
    int i = 0, s = 0;
    /*@ loop invariant i_bound: 0 <= i <= \max(0, n); // cloop
        loop invariant s_value: s == 3*i; // cloop
        loop assigns i, s; // cloop
        loop variant n - i; // cloop */
    while (i < n) { i++; s += 3; }
    return s;
}

void in_their_block(int n) {
    int i = 0;
    /*@ loop invariant mine: i >= -1;
      @ loop invariant i_bound: 0 <= i <= \max(0, n); // cloop
      @ loop assigns i; // cloop
      @ loop variant n - i;
      @*/
    while (i < n) i++;
}

void in_their_line(int n) {
    int i = 0;
    /*@ loop invariant i >= -1; // mine
        loop invariant i_bound: 0 <= i <= \max(0, n); // cloop
        loop assigns i; // cloop
        loop variant n - i; // cloop
        // cloop made a block of this one-line annotation */
    while (i < n) i++;
}

void on_a_continued_line(int n) {
    int i;
    i = 0; \
    
    /*@ loop invariant i_bound: 0 <= i <= \max(0, n); // cloop
        loop assigns i; // cloop
        loop variant n - i; // cloop
        // cloop moved this annotation off a continued line */
    while (i < n) i++;
}

void inside_a_line(int n, int *a) { /*@ loop invariant i_bound: 0 <= i <= \max(0, n); // cloop
                                        loop invariant a_contents: \forall integer k; 0 <= k < i ==> a[k] == 0; // cloop
                                        loop assigns i, a[0 .. n - 1]; // cloop
                                        loop variant n - i; // cloop */
                                    for (int i = 0; i < n; i++) a[i] = 0; }

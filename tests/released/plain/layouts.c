int fresh(int n) {
    int i = 0, s = 0;
    while (i < n) { i++; s += 3; }
    return s;
}

void in_their_block(int n) {
    int i = 0;
    /*@ loop invariant mine: i >= -1;
      @ loop variant n - i;
      @*/
    while (i < n) i++;
}

void in_their_line(int n) {
    int i = 0;
    //@ loop invariant i >= -1; // mine
    while (i < n) i++;
}

void on_a_continued_line(int n) {
    int i;
    i = 0; \
    while (i < n) i++;
}

void inside_a_line(int n, int *a) { for (int i = 0; i < n; i++) a[i] = 0; }

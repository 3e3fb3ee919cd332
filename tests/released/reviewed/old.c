int squares(int n, int step) {
    int i = 0, s = 0, x = 0, hash = 0;
    /*@ loop invariant wrong: i < 2; */
    while (i < n) { i++; s += 3; x += i * step; hash ^= s; }
    return s + x + hash;
}

/*@ requires n >= 0; */
long doubling(int n) {
    long p = 1;
    for (int i = 0; i < n; i++) p *= 2;
    return p;
}

void forever(int n) { while (n > 0) n--; }
void removed(int n) { while (n > 0) n--; }

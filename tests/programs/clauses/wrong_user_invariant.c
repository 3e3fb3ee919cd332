// The user's clause is false, so nothing may rest on it.
// forbid: s == 0|s <= 0|j == 0
// unprovable
int sum(int n) {
    int s = 0, j = 0;
    /*@ loop invariant s == 0; */
    for (int i = 0; i < n; i++) {
        j += s;
        s++;
    }
    return j;
}

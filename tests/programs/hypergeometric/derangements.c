/* The derangement numbers have no closed form in the class, and still obey an equation. */
long derangements(int n) {
    long before = 1, now = 0, sign = 1;
    int k = 1;
    while (k < n) {
        long next = k * (before + now);
        before = now;
        now = next;
        sign = -sign;
        k++;
    }
    //@ assert now == k*before - sign;
    return now;
}

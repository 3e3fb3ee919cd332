// clause: assigns count, i
// Without its cast, the test in the loop would be `v < v`.
int count_until_wide(int v, unsigned long n) {
    int count = 0;
    for (unsigned short i = 0; i != n; i++) {
        if ((signed char)v < v)
            break;
        count = v;
    }
    return count;
}

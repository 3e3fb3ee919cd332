// clause: invariant relation: odd*power == n
int odd_part(int n) {
    int odd = n, power = 1;
    while (odd > 0 && odd % 2 == 0) {
        odd /= 2;
        power *= 2;
    }
    return odd;
}

// clause: invariant relation: u*u + v*v == p*p + q*q
// clause: invariant p_value: \at(p, LoopEntry) - p == s - \at(s, Pre)
// forbid: relation.*\|\|
// forbid: invariant.{106}
int rotate(int p, int q, int n) {
    int u = p, v = q;
    while (n-- > 0) { int t = u; u = v; v = -t; }
    return u;
}

int spread(int *out, const int *keep, int n, int used, int low, int high) {
    for (int i = 0; i < n; i++) {
        if (!keep[i])
            continue;
        low = used;
        high = low + 1;
        out[low] = out[high] = i;
        used += 2;
    }
    return used;
}

void rev(char *s, int n) {
    char *p = s + n, t;
    p--;
    while (s < p) { t = *s; *s = *p; *p = t; s++; p--; }
}

/*@ ensures \result <= n || \result == 0; */
int span(const char *s, int n) {
    int i, dot = 0;
    for (i = 0; i < n; i++) {
        switch (s[i]) {
        case '0': case '1': case '2': case '3': case '4': case '5': case '6': case '7':
        case '8': case '9': case '+': case '-': case 'e': case 'E':
            break;
        case '.':
            dot = 1;
            break;
        default:
            goto out;
        }
    }
out:
    return i;
}

void widen(unsigned short **steps_so_far, unsigned long *count) {
    for (unsigned long index = 0; index < *count / 2; index++) {
        if ((*steps_so_far)[index] > 99)
            return;
        (*steps_so_far)[index] = (*steps_so_far)[index] * 2 + 1;
    }
}

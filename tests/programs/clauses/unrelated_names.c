// clause: invariant used_bound: i <= used <= 2*i
// clause: invariant s_value: 2*s == i*i + i
// clause: invariant j_value: j == STEP*i
// clause: invariant i_bound: 0 <= i <= SIZE
enum { OK, NO_INPUT, NO_ROOM };
enum { STEP = 3, SIZE = 12, PAIR = 2 };

int escaped(const char *text, int n, int room) {
    int used = 0, status = OK;
    for (int i = 0; i < n; i++) {
        if (used >= room) {
            status = NO_ROOM;
            break;
        }
        used += text[i] == '%';
        used++;
    }
    return status;
}

int triangle(void) {
    int i = 0, s = 0;
    while (i < PAIR) {
        i++;
        s += i;
    }
    return s;
}

int stride(void) {
    int j = 0;
    for (int i = 0; i < SIZE; i++)
        j += STEP;
    return j;
}

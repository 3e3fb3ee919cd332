// clause: invariant pad_bound: 1 <= pad <= PADDING + 1
// clause: invariant steps_contents: \forall integer k; 0 <= k < i ==> steps[k] < size
// clause: invariant bits_bound: bits <= 0xc0ffee11
// clause: invariant depth_bound: -9 <= depth < 0
// clause: invariant wide_contents: \forall integer k; 0 <= k < i ==> wide[k] == x/17
// clause: invariant row_contents: \forall integer k; 0 <= k < i ==> row[k] == x
// forbid: SHORTEST
// forbid: 0xffffffffffffffff
#define PADDING 3
#define SHORTEST 4

int cells[8];

void padded(void) {
    int width = SHORTEST;
    for (int pad = 1; pad <= PADDING; pad++)
        cells[pad] = width;
}

int position(const int *steps, int size) {
    for (int i = 0; i < 20; i++) {
        if (steps[i] == size)
            return i;
        if (steps[i] > size)
            return -i;
    }
    return 0;
}

int is_flagged(void) {
    unsigned long bits = 0xc0ffee11UL;
    for (int i = 0; i < 8; i++, bits >>= 1)
        if ((bits & 1) && cells[i])
            return 1;
    return 0;
}

struct reader { unsigned long start; };

unsigned long skipped(const struct reader *reader) {
    unsigned long at = reader->start;
    for (unsigned long k = 0; k < 258; k++)
        at++;
    return at;
}

int lowered(int n) {
    int depth = -1;
    for (; n > 0; n--)
        depth = n % 2 ? -1 : -9;
    return depth;
}

#define LAST 16
int wide[LAST + 1];

void divided(int x) {
    for (int i = 0; i <= LAST; i++)
        wide[i] = x / 17;
}

int unlike(const int *row, int x) {
    for (int i = 0; i < 20; i++) {
        if (x < row[i])
            return i;
        if (row[i] < x)
            return -i;
    }
    return 0;
}

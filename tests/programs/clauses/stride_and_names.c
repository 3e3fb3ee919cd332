// clause: invariant i_bound: 0 <= i <= SIZE
// clause: invariant i_stride: i % STEP == 0
// clause: assigns i, table[0 .. SIZE - 1]
#define SIZE 64
enum { STEP = 4 };
int table[SIZE];

void mark(void) {
    for (int i = 0; i < SIZE; i += STEP)
        table[i] = 1;
}

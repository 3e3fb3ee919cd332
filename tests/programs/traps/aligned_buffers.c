// clause: invariant q_bound: &after[0] <= q <= &after[0] + 8
// Frama-C takes a leading attribute for part of the type, and then refuses to compare pointers.
__attribute__((aligned(16))) char before[8];
char after[8] __attribute__((aligned(16)));

void clear(void) {
    __attribute__((aligned(8))) char local[8];
    for (char *p = before; p < before + 8; p++) *p = 0;
    for (char *q = after; q < after + 8; q++) *q = 0;
    for (char *r = local; r < local + 8; r++) *r = 0;
}

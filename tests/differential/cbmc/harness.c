/* For CBMC, what ../driver.c is for gcc: each random choice is left open. */
long nondet_long(void);
unsigned below(unsigned limit) { unsigned k = nondet_int(); __CPROVER_assume(k < limit); return k; }
int between(int low, int high) { return low + (int)below(high - low + 1); }
#define any(size) nondet_long()
#define allocate(id, size, is_zeroed) __CPROVER_allocate(size, 0)
#define narrowed(p, n, is_sorted) (p)

struct node *chain(int id) {
    static struct node nodes[2];
    nodes[0].next = below(2) ? nodes + 1 : NULL;
    nodes[1].next = NULL;
    return below(2) ? nodes : NULL;
}

int roll(void) { return below(4); }
void push(void) { depth++; }
void keep(int *p) {}
void disturb(void) {}

void clear(int *p, int n) {
    if (n > 0) memset(p, 0, n * sizeof(int));
}

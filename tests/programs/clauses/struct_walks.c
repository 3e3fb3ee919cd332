// clause: invariant p_object: p == a + (p - a)
// clause: assigns p, a[0 .. n - 1].key
// clause: variant end - p
// clause: invariant p_object: \exists integer k; p == &table[0] + k
// clause: invariant a_contents: \forall integer k; 0 <= k < p - a ==> a[k].key != key
// variants
typedef struct { int key, value; } item;
item table[10];

void clear(item *a, int n) {
    for (item *p = a; p < a + n; p++)
        p->key = 0;
}

/*@ requires 0 <= n; ensures 0 <= \result <= n; */
int find(const item *a, int n, int key) {
    const item *p = a, *end = a + n;
    while (p != end && p->key != key)
        p++;
    return p - a;
}

void reset(void) {
    for (item *p = table; p < table + 10; p++)
        p->value = 1;
}

void backwards(item *a, int n) {
    for (item *p = a + n; p > a; p--)
        p[-1].value = 0;
}

// After `e = &table[i]`, `e->f` is an element's field.
// wp: -wp-rte
// variants
struct entry { int key; int value; int used; };
#define N 16
struct entry table[N];
/*@ assigns \nothing;
    ensures \result == -1 ==> \forall integer k; 0 <= k < N ==> !(table[k].used && table[k].key == key);
    ensures \result != -1 ==> 0 <= \result < N && table[\result].key == key; */
int lookup(int key) {
  for (int i = 0; i < N; i++) {
    struct entry *e = &table[i];
    if (e->used && e->key == key) return i;
  }
  return -1;
}
/*@ requires n >= 0 && \valid(t + (0 .. n - 1)); assigns t[0 .. n - 1].used;
    ensures \forall integer k; 0 <= k < n ==> t[k].used == 0; */
void clear(struct entry *t, int n) {
  for (int i = 0; i < n; i++) { struct entry *e = t + i; e->used = 0; }
}

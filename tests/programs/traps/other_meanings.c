// unprovable
// forbid: Text\(
// forbid: \bcap\b
// forbid: row == rows \+ k
// clause: invariant row_object: \base_addr(row) == \base_addr(rows)
// forbid: invariant .*Sum\(b
#include <stdlib.h>
/*@ predicate Text(char *s) = \exists integer n; 0 <= n && \valid(s + (0 .. n)) && !s[n];
    lemma step: \forall char *s; Text(s) && *s ==> Text(s + 1); */

/*@ assigns \nothing;
    frees p; */
void release(char *p);

/*@ requires Text(s);
    ensures Text(\result); */
char *after_release(char *s, int n) {
    release(s);
    for (int i = 0; i < n && *s; i++) s++;
    return s;
}

/*@ assigns __fc_heap_status; */
void drop(char *p) { free(p); }

/*@ requires Text(s);
    ensures Text(\result); */
char *after_drop(char *s, int n) {
    drop(s);
    for (int i = 0; i < n && *s; i++) s++;
    return s;
}

typedef struct { int d[8]; } row;
//@ logic integer Sum(row *r, integer n) = n <= 0 ? 0 : Sum(r, n - 1) + r->d[n - 1];

//@ ensures \result == Sum(b, 8);
int other_row(row *a, row *b) {
    int sum = 0;
    for (int i = 0; i < 8; i++) sum += a->d[i];
    return sum;
}

//@ logic integer cap = 100;

/*@ assigns \nothing;
    ensures 0 <= \result <= cap; */
int level(void);

//@ ensures \result <= cap;
int hidden_constant(int n) {
    int cap = -1, last = 0;
    for (int i = 0; i < n; i++) last = level();
    return last;
}

struct pair { int tag, values[2]; };

//@ ensures \forall integer k; 0 <= k < n ==> all[k].values[0] == 0;
void whole_rows(struct pair *all, int n, struct pair one) {
    for (int i = 0; i < n; i++) all[i] = one;
}

// One object need not mean whole rows apart.
/*@ requires 0 <= size < 1000 && \valid_read(s + (0 .. size)) && s[size] == '\n';
    requires \forall integer k; 0 <= k < size ==> s[k] != '\n';
    ensures \result == size; */
int beside_rows(const char *s, int size, int (*rows)[4]) {
    const char *p = s;
    int (*row)[4] = rows;
    while (*p != '\n') { p++; row++; }
    return p - s;
}

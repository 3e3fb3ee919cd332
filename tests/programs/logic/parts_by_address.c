// A predicate on each part of a struct, and a search that compares addresses.
struct lane { int cells[6]; };
struct road { struct lane lanes[3]; };
/*@ predicate Clear(struct lane *l) = \forall integer c; 0 <= c < 6 ==> l->cells[c] == 0; */

/*@ requires \valid(l); assigns l->cells[0 .. 5]; ensures Clear(l); */
void sweep(struct lane *l);

/*@ requires \valid(r); ensures \forall integer n; 0 <= n < 3 ==> Clear(&r->lanes[n]); */
void sweep_all(struct road *r) {
    for (int n = 0; n < 3; n++)
        sweep(&r->lanes[n]);
}

/*@ ensures \result < 0 <==> \forall integer n; 0 <= n < count ==> l != all + n; */
int index_of(const struct lane *all, int count, const struct lane *l) {
    for (int n = 0; n < count; n++)
        if (l == &all[n])
            return n;
    return -1;
}

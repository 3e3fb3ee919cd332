// variants
/*@ predicate Same(int *a, int *b, integer m) = \forall integer k; 0 <= k < m ==> a[k] == b[k]; */

/*@ assigns \nothing; ensures \result != 0 <==> Same(a, b, m); */
int same(const int *a, const int *b, int m);

/*@ requires 0 < m <= n && \valid_read(text + (0 .. n - 1)) && \valid_read(word + (0 .. m - 1));
    behavior some:
      assumes \exists integer s; 0 <= s <= n - m && Same(text + s, word, m);
      ensures Same(text + \result, word, m);
      ensures \forall integer s; \result < s <= n - m ==> !Same(text + s, word, m);
    behavior none:
      assumes \forall integer s; 0 <= s <= n - m ==> !Same(text + s, word, m);
      ensures \result == n; */
int last(int *text, int n, int *word, int m) {
    int found = n;
    for (int i = 0; i <= n - m; i++)
        if (same(text + i, word, m)) found = i;
    return found;
}

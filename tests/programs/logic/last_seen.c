// The claim about each element has a range of its own, which the loop has passed only in part.
// variants
/*@ requires 0 <= n <= 1000 && 0 < size <= 1000;
    requires \valid_read(key + (0 .. n - 1)) && \valid(last + (0 .. size - 1));
    requires \separated(key + (0 .. n - 1), last + (0 .. size - 1));
    requires \forall integer k; 0 <= k < n ==> 0 <= key[k] < size;
    ensures \forall integer c; 0 <= c < size ==>
      -1 <= last[c] && (\forall integer k; last[c] < k < n ==> key[k] != c); */
void last_seen(const int *key, int n, int *last, int size) {
    for (int c = 0; c < size; c++) last[c] = -1;
    for (int i = 0; i < n; i++) last[key[i]] = i;
}

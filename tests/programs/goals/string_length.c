// wp: -wp-rte
/*@ requires 0 <= n && \valid_read(s + (0 .. n)) && s[n] == 0;
    assigns \nothing;
    ensures 0 <= \result <= n && s[\result] == 0;
    ensures \forall integer k; 0 <= k < \result ==> s[k] != 0; */
int length(const char *s, int n) {
    int i = 0;
    while (s[i] != 0)
        i++;
    return i;
}

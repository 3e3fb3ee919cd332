// clause: invariant s_contents: \forall integer k; 0 <= k < i ==> s[k] == '-' || '0' <= s[k] <= '4'
// clause: invariant s_contents: \forall integer k; 0 <= k < i ==> s[k] != '\0' && s[k] != '\n'
// clause: invariant s_contents: \forall integer k; 0 <= k < i ==> s[k] != '*' && s[k] != '\\'
// clause: invariant i_bound: 0 <= i <= 10
int span(const char *s, int n) {
    int i;
    for (i = 0; i < n; i++)
        switch (s[i]) {
        case '0': case '1': case '2': case '3': case '4': break;
        case '-': continue;
        default: return i;
        }
    return i;
}

int line(const char *s) {
    int i;
    for (i = 0; i <= 9 && s[i] != '\0' && s[i] != '\n'; i++);
    return i;
}

int plain(const char *s) {
    int i = 0;
    while (s[i] != '\\' && s[i] != '*') i++;
    return i;
}

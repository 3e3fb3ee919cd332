// variants
/*@ axiomatic Lengths {
      logic integer Length{L}(char *s) reads s[0 ..];
      axiom ends{L}: \forall char *s; Length(s) >= 0 ==> s[Length(s)] == 0;
      axiom goes_on{L}: \forall char *s, integer k; 0 <= k < Length(s) ==> s[k] != 0;
    } */

/*@ requires Length(start) >= 0; */
char *closing_quote(char *start) {
    char *s = start;
    while (*s && *s != '"') s += *s == '\\' && s[1] ? 2 : 1;
    return s;
}

/*@ requires Length(s) >= 0; ensures \result <= Length(s); */
int words(char *s) {
    int n = 0;
    while (*s) {
        while (*s == ' ') s++;
        if (!*s) break;
        n++;
        while (*s && *s != ' ') s++;
    }
    return n;
}

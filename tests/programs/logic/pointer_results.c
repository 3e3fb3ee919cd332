// variants
// clause: invariant text: Text(s)
// clause: invariant field_end: FieldEnd(s, mark) == FieldEnd(\at(s, Pre), mark)
// clause: variant Left(s)
// clause: invariant p_object: \exists integer k; p == s + k
/*@ axiomatic Texts {
      predicate Text(char *s) = \exists integer n; 0 <= n && \valid_read(s + (0 .. n)) && !s[n];
      logic integer Left{L}(char *s) reads s[0 ..];
      logic char *FieldEnd(char *s, char mark) = *s == mark || !*s ? s : FieldEnd(s + 1, mark);
      axiom left_sign: \forall char *s; Text(s) ==> Left(s) >= 0;
      axiom left_step: \forall char *s; Text(s) && *s ==> Text(s + 1) && Left(s + 1) < Left(s);
    } */

/*@ requires Text(s);
    assigns \nothing;
    ensures \result == FieldEnd(s, mark) && Text(\result); */
char *field_end(char *s, char mark) {
    while (*s != mark && *s) s++;
    return s;
}

/*@ requires 0 <= size < 1000 && \valid_read(s + (0 .. size)) && s[size] == '\n';
    requires \forall integer k; 0 <= k < size ==> s[k] != '\n';
    assigns \nothing;
    ensures \result == size; */
int line_length(const char *s) /*@ ghost (int size) */ {
    const char *p = s;
    while (*p != '\n') p++;
    return p - s;
}

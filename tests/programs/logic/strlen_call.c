// variants
// clause: invariant i_bound: c <= i <= strlen(s)
#include <string.h>

/*@ requires valid_read_string(s);
    assigns \nothing;
    ensures \result == 1 <==> \forall integer k; 0 <= k < strlen(s) ==> s[k] != c; */
int lacks(const char *s, char c) {
    size_t n = strlen(s);
    for (size_t i = 0; i < n; i++)
        if (s[i] == c) return 0;
    return 1;
}

/*@ requires valid_read_string(s);
    assigns \nothing;
    ensures \result <= strlen(s); */
size_t blanks(const char *s) {
    size_t c = 0;
    for (size_t i = 0; i < strlen(s); i++)
        if (s[i] == ' ') c++;
    return c;
}

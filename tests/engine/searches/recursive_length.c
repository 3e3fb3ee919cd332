// finds: len(s) + n == len(\at(s, Pre))
/*@ logic integer len(char *s) = *s == 0 ? 0 : 1 + len(s + 1); */
/*@ assigns \nothing; ensures \result == len(s); */
int length(const char *s) { int n = 0; while (*s) { s++; n++; } return n; }

struct s { int a, b; };
void pointers(char *p, char *end, struct s *q, struct s *last, void *v, long n) {
    while (p < end && p != 0) {
        n = end - p;
        n = q < last;
        p = v;
        *(int *)end = 0;
    }
}

// clause: assigns i, out[-0x80000000 .. 0x7fffffff]
// reason: unbounded-write
void scatter(char *out, const int *where, int n) {
    for (int i = 0; i < n; i++)
        out[where[i]] = 1;
}

// A character may be stored into the pointer that the next one goes through.
struct sink { char *next; };
void pour(struct sink *s, struct sink *t, int n) {
    for (int i = 0; i < n; i++) {
        s->next[i] = 1;
        t->next[i] = 2;
    }
}

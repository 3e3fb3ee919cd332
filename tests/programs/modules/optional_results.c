// cloop: --requires
// wp: -wp-rte
// A null pointer for a result that is not wanted, a count behind a pointer, and a few digits.
#include <string.h>
struct scan { const char *at; int has_gap; };

static int classify(int c, int *value) {
    if (value)
        *value = c;
    return c > 0;
}

/*@ requires \valid_read(s + (0 .. n - 1)); */
int all_positive(const char *s, unsigned n) {
    for (unsigned i = 0; i < n; i++)
        if (!classify(s[i], NULL))
            return 0;
    return 1;
}

static void replace_last(long *v, size_t n) { v[n - 1] = 0; }

/*@ requires \valid(v + (0 .. room - 1)) && \valid_read(n) && 0 < *n <= room; */
void drop(long *v, const size_t *n, size_t room) { replace_last(v, *n); }

/*@ requires \valid(s) && valid_read_string(s->at);
    requires \separated(s, s->at + (0 .. strlen(s->at))); */
void skip_gap(struct scan *s) {
    const char *t = s->at;
    for (; *t == ' '; t++)
        s->has_gap = 1;
    s->at = t;
}

/*@ requires \valid_read(s + (0 .. 3)); */
int year(const char *s) {
    int v = 0;
    for (int i = 0; i < 4; i++) {
        if (s[i] < '0' || s[i] > '9')
            return -1;
        v = 10 * v + (s[i] - '0');
    }
    return v;
}

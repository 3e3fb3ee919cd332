// Helpers hand a pointer and its length around in a struct, and move both.
// cloop: --requires
// wp: -wp-rte
#include <stddef.h>

struct view { const char *p; int n; };

static struct view make(const void *p, size_t size) {
    struct view v;
    v.p = p;
    v.n = (int)size;
    return v;
}

static struct view part(const struct view *whole, int from, int count) {
    struct view v = make(NULL, 0);
    if (from < 0 || count < 0 || from > whole->n || count > whole->n - from) return v;
    v.p = whole->p + from;
    v.n = count;
    return v;
}

static struct view rest(struct view whole) {
    struct view v = {whole.p + 1, whole.n - 1};
    return v;
}

static int peek(const struct view *v, int at) { return at < v->n ? v->p[at] : 0; }

static void trim_left(struct view *v) {
    while (v->n && v->p[0] == ' ') { v->p++; v->n--; }
}

static void trim_right(struct view *v) {
    while (v->n > 0 && v->p[v->n - 1] == ' ') v->n--;
}

static void trim(struct view *v) { trim_left(v); trim_right(v); }

/*@ requires \valid_read(text) && 0 <= text->n && \valid_read(text->p + (0 .. text->n - 1)); */
int spaces(const struct view *text, int from, int count) {
    struct view v = part(text, from, count);
    int found = 0;
    for (int i = 0; i < 4; i++) found += peek(&v, i) == ' ';
    return found;
}

/*@ requires 1 <= text.n && \valid_read(text.p + (0 .. text.n - 1)) && \valid(word); */
void after_sign(struct view text, struct view *word) {
    *word = rest(text);
    trim(word);
}

// cloop: --requires
// wp: -wp-rte
// The user's predicate holds across the helpers and the loop, and a result says where it points.
#include <stddef.h>
struct item { int id, weight; };
struct shelf { int used, top; struct item items[12]; };
/*@ predicate Tidy(struct shelf *s) = 0 <= s->used <= 12 && -1 <= s->top < s->used; */

static struct item *claim(struct shelf *s) {
    if (s->used == 12)
        return NULL;
    s->top = s->used++;
    return &s->items[s->top];
}

static int top_weight(const struct shelf *s) { return s->top < 0 ? 0 : s->items[s->top].weight; }

/*@ requires \valid(s) && Tidy(s); */
int stock(struct shelf *s, int count) {
    for (int i = 0; i < count; i++) {
        if (claim(s) == NULL)
            return -1;
        s->items[s->top].id = i;
    }
    return top_weight(s);
}

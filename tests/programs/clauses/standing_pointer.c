// clause: invariant limit_unchanged: limit == \at(limit, LoopEntry)
// forbid: limit_object|to_unchanged
struct node { int key, value; };
struct table { struct node *nodes; int size; };
int seen;

void visit(struct node *n) { seen = n->key; }

void walk(struct table *h) {
    struct node *n, *limit = &h->nodes[1 << h->size];
    for (n = &h->nodes[0]; n < limit; n++)
        visit(n);
}

void clear(int *to, int count) {
    while (count-- > 0)
        *to++ = 0;
}

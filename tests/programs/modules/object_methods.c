// variants
// cloop: --contracts
struct cursor { int position, end, line; };

static int at_end(const struct cursor *c) { return c->position >= c->end; }
static void advance(struct cursor *c) { c->position++; }

/*@ requires \valid(c) && c->position <= c->end;
    ensures c->position == c->end && c->line == \old(c->line); */
void skip_rest(struct cursor *c) {
    while (!at_end(c))
        advance(c);
}

// A union of bits is zero only if each part is, and an empty list stays empty.
struct cell { struct cell *link; int key; };
/*@ predicate Linked{L}(struct cell *c) = c == \null || (\valid_read(c) && Linked(c->link)); */

/*@ requires count >= 0;
    ensures \result == 0 <==> \forall integer w; 0 <= w < count ==> words[w] == 0; */
unsigned merged(const unsigned *words, int count) {
    unsigned bits = 0;
    for (int w = 0; w < count; w++)
        bits |= words[w];
    return bits;
}

/*@ requires Linked(c); ensures c == \null ==> \result == 0; */
int holds(struct cell *c, int key) {
    for (; c; c = c->link)
        if (c->key == key)
            return 1;
    return 0;
}

// Without the `\separated` inside the predicate, a store might change `b->size`.
// wp: -wp-rte
// variants
struct buffer { int size; int *cells; };

/*@ predicate Sound(struct buffer *b) = \valid(b) && 0 <= b->size &&
      \valid(b->cells + (0 .. b->size - 1)) && \separated(b, b->cells + (0 .. b->size - 1)); */

/*@ requires Sound(b);
    assigns b->cells[0 .. b->size - 1];
    ensures \forall integer k; 0 <= k < b->size ==> b->cells[k] == 0; */
void clear(struct buffer *b) {
    for (int i = 0; i < b->size; i++) b->cells[i] = 0;
}

struct stack { int size; int items[16]; };
extern int pushes;
/*@ assigns pushes, self->items[self->size]; // cloop */
void push(struct stack *self, int item);
/*@ requires \valid_read(self);
    assigns \nothing; // cloop
    ensures \result == self->size; // cloop */
int size_of(const struct stack *self);
/*@ assigns \nothing; // cloop
    ensures \result == (b < a ? a : b); // cloop */
static __inline__ int larger(int a, int b) { return a > b ? a : b; }

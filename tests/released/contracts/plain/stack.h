struct stack { int size; int items[16]; };
extern int pushes;
void push(struct stack *self, int item);
/*@ requires \valid_read(self); */
int size_of(const struct stack *self);
static __inline__ int larger(int a, int b) { return a > b ? a : b; }

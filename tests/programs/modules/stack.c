// cloop: --contracts
// variants
// clause: invariant s_top_value: s->top == i
#define ROOM 16
struct stack { int top; int data[ROOM]; };

static int larger(int a, int b) { return a > b ? a : b; }
static void push(struct stack *s, int v) { s->data[s->top++] = v; }

/*@ requires \valid(s) && s->top == 0 && 0 <= n <= ROOM;
    ensures s->top == n; */
void fill(struct stack *s, int n) {
    for (int i = 0; i < n; i++)
        push(s, larger(i, 3));
}

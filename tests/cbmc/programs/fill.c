// enforce: fill
#include <stddef.h>
#include <stdint.h>
#define DEPTH 40
struct stack { int size; int items[DEPTH]; int pushes; };

static void push(struct stack *s, int item) {
    s->items[s->size++] = item;
    s->pushes += 1;
}

void fill(struct stack *s, int n)
__CPROVER_requires(__CPROVER_is_fresh(s, sizeof(*s)) && s->size == 0 && s->pushes == 0)
__CPROVER_requires(0 <= n && n <= DEPTH)
__CPROVER_assigns(*s)
__CPROVER_ensures(s->size == n && s->pushes == n)
{
    for (int i = 0; i < n; i++)
        push(s, i);
}

int main(void) {
    struct stack *s;
    int n;
    fill(s, n);
}

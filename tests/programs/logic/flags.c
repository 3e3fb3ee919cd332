// A flag stands for a claim about the range that has been passed.
// variants
#include <stddef.h>

typedef struct { int *data; size_t top, capacity; } Stack;

/*@ predicate Sound(Stack *s) = \valid(s) && s->top <= s->capacity &&
      \valid(s->data + (0 .. s->capacity - 1)) && \separated(s, s->data + (0 .. s->capacity - 1));
    predicate Holds(Stack *s, int v) = \exists integer k; 0 <= k < s->top && s->data[k] == v;
    predicate Prime(integer n) = n >= 2 && \forall integer d; 2 <= d < n ==> n % d != 0; */

/*@ requires Sound(s); assigns \nothing; ensures \result != 0 <==> Holds(s, v); */
int contains(Stack *s, int v) {
    int found = 0;
    for (size_t i = 0; i < s->top && !found; i++) found = s->data[i] == v;
    return found;
}

/*@ requires n >= 2; assigns \nothing; ensures \result != 0 <==> Prime(n); */
int is_prime(int n) {
    int ok = 1;
    for (int d = 2; d < n; d++)
        if (n % d == 0) ok = 0;
    return ok;
}

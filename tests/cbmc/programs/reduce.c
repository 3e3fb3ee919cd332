// enforce: reduce
#include <stddef.h>
#include <stdint.h>
#define N 32
#define Q 3329

static int16_t centred(int16_t a)
__CPROVER_ensures(-Q < __CPROVER_return_value && __CPROVER_return_value < Q)
{
    return a >= Q || a <= -Q ? 0 : a;
}

static int16_t lifted(int16_t a) { return a < 0 ? a + Q : a; }

void reduce(int16_t r[N])
__CPROVER_requires(__CPROVER_is_fresh(r, N * sizeof(int16_t)))
__CPROVER_assigns(__CPROVER_object_upto(r, N * sizeof(int16_t)))
__CPROVER_ensures(__CPROVER_forall { unsigned k; k < N ==> (0 <= r[k] && r[k] < Q) })
{
    for (unsigned i = 0; i < N; i++)
        r[i] = lifted(centred(r[i]));
}

int main(void) {
    int16_t *r;
    reduce(r);
}

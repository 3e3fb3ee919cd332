// enforce: add_rows
#include <stddef.h>
#include <stdint.h>
#define N 16
typedef struct { int16_t coeffs[N]; } poly;
#define all(k, e) __CPROVER_forall { uint32_t k; ((uint32_t)(0) <= (k) && (k) < (uint32_t)(N)) ==> (e) }

void add_rows(poly *r, const poly *b)
__CPROVER_requires(__CPROVER_is_fresh(r, sizeof(poly)))
__CPROVER_requires(__CPROVER_is_fresh(b, sizeof(poly)))
__CPROVER_requires(all(k0, (int32_t)r->coeffs[k0] + b->coeffs[k0] <= INT16_MAX))
__CPROVER_requires(all(k1, (int32_t)r->coeffs[k1] + b->coeffs[k1] >= INT16_MIN))
__CPROVER_ensures(all(k2, r->coeffs[k2] == __CPROVER_old(*r).coeffs[k2] + b->coeffs[k2]))
__CPROVER_assigns(__CPROVER_object_upto(r, sizeof(poly)))
{
    unsigned i;
    for (i = 0; i < N; i++) {
        r->coeffs[i] = (int16_t)(r->coeffs[i] + b->coeffs[i]);
    }
}

int main(void) {
    poly *r, *b;
    add_rows(r, b);
}

// enforce: largest
#include <stddef.h>
#include <stdint.h>

size_t largest(const int *a, size_t n)
__CPROVER_requires(0 < n && n <= 10000 && __CPROVER_is_fresh(a, n * sizeof(int)))
__CPROVER_assigns()
__CPROVER_ensures(__CPROVER_return_value < n)
{
    size_t best = 0;
    for (size_t i = n; i-- > 1;)
        if (a[i] > a[best]) best = i;
    return best;
}

int main(void) {
    int *a;
    size_t n;
    largest(a, n);
}

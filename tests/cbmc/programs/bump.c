// enforce: bump
#include <stddef.h>
#include <stdint.h>
#define N 24

void bump(int *a)
__CPROVER_requires(__CPROVER_is_fresh(a, N * sizeof(int)))
__CPROVER_requires(__CPROVER_forall { int k; (0 <= k && k < N) ==> (0 <= a[k] && a[k] < 100) })
__CPROVER_assigns(__CPROVER_object_whole(a))
__CPROVER_ensures(__CPROVER_forall { int j; (0 <= j && j < N) ==> (0 < a[j] && a[j] <= 100) })
{
    for (int i = 0; i < N; i++) a[i]++;
}

int main(void) {
    int *a;
    bump(a);
}

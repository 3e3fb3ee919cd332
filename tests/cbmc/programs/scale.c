// enforce: scale
#include <stddef.h>
#include <stdint.h>
#define N 12
struct point { short x, y; };

void scale(struct point *points)
__CPROVER_requires(__CPROVER_is_fresh(points, N * sizeof(*points)))
__CPROVER_requires(__CPROVER_forall { int k; (0 <= k && k < N) ==> points[k].y == 1 })
__CPROVER_assigns(__CPROVER_object_whole(points))
__CPROVER_ensures(__CPROVER_forall { int j; (0 <= j && j < N) ==> points[j].x == points[j].y })
{
    for (int i = 0; i < N; i++)
        points[i].x = 1;
}

int main(void) {
    struct point *points;
    scale(points);
}

// enforce: find
#include <stddef.h>
#include <stdint.h>
#define SLOTS 32

int find(const char *keys, char key)
__CPROVER_requires(__CPROVER_is_fresh(keys, SLOTS))
__CPROVER_assigns()
__CPROVER_ensures(__CPROVER_return_value < SLOTS)
__CPROVER_ensures(__CPROVER_return_value >= 0 ==> keys[__CPROVER_return_value] == key)
__CPROVER_ensures(__CPROVER_return_value < 0 ==> __CPROVER_forall { int k; (0 <= k && k < SLOTS) ==> keys[k] != key })
{
    int i = 0;
    for (;;) {
        if (i == SLOTS)
            return -1;
        if (keys[i] == key)
            break;
        i++;
    }
    return i;
}

int main(void) {
    char *keys, key;
    find(keys, key);
}

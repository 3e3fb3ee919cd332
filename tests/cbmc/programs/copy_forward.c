// enforce: copy_bytes
#include <stddef.h>
#include <stdint.h>

void copy_bytes(uint8_t *to, const uint8_t *from, size_t size)
__CPROVER_requires(size <= 16 && __CPROVER_is_fresh(to, size) && __CPROVER_is_fresh(from, size))
__CPROVER_assigns(__CPROVER_object_upto(to, size))
{
    while (size--)
        *to++ = *from++;
}

int main(void) {
    uint8_t *to, *from;
    size_t size;
    copy_bytes(to, from, size);
}

// enforce: append
#include <stddef.h>
#include <stdint.h>
struct buffer { uint8_t *bytes; size_t length, capacity; };

void append(struct buffer *b, uint8_t byte, size_t count)
__CPROVER_requires(__CPROVER_is_fresh(b, sizeof(*b)) && b->capacity <= 1000)
__CPROVER_requires(__CPROVER_is_fresh(b->bytes, b->capacity) && b->length <= b->capacity)
__CPROVER_assigns(b->length, __CPROVER_object_whole(b->bytes))
__CPROVER_ensures(__CPROVER_old(b->length) <= b->length && b->length <= b->capacity)
{
    while (count > 0 && b->length < b->capacity) {
        b->bytes[b->length++] = byte;
        count--;
    }
}

int main(void) {
    struct buffer *b;
    uint8_t byte;
    size_t count;
    append(b, byte, count);
}

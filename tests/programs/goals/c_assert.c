#include <assert.h>
int more(void);

void ring(int size) {
    if (size < 2)
        return;
    int head = 0, tail = 1;
    while (more()) {
        assert(head != tail);
        head = tail;
        tail = tail + 1 == size ? 0 : tail + 1;
    }
}

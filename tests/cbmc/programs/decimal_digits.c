#include <assert.h>
unsigned nondet_unsigned(void);

int main(void) {
    unsigned left = nondet_unsigned(), digits = 0;
    do {
        left /= 10;
        digits++;
    } while (left != 0);
    assert(digits <= 10);
}

// enforce: pack
#include <stddef.h>
#include <stdint.h>
#define N 16

void pack(uint8_t out[3 * N / 2], const int16_t in[N])
__CPROVER_requires(__CPROVER_is_fresh(out, 3 * N / 2) && __CPROVER_is_fresh(in, 2 * N))
__CPROVER_assigns(__CPROVER_object_whole(out))
{
    for (unsigned i = 0; i < N / 2; i++) {
        uint16_t low = in[2 * i], high = in[2 * i + 1];
        out[3 * i] = low & 0xFF;
        out[3 * i + 1] = (low >> 8) | ((high << 4) & 0xF0);
        out[3 * i + 2] = high >> 4;
    }
}

int main(void) {
    uint8_t *out;
    int16_t *in;
    pack(out, in);
}

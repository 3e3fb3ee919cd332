// enforce: count_bits
#include <stddef.h>
#include <stdint.h>

int count_bits(uint32_t word)
__CPROVER_assigns()
__CPROVER_ensures(0 <= __CPROVER_return_value && __CPROVER_return_value <= 32)
{
    int ones = 0;
    for (int bit = 0; bit < 32; bit++) {
        if (!(word >> bit & 1)) continue;
        ones++;
    }
    return ones;
}

int main(void) {
    uint32_t word;
    count_bits(word);
}

// enforce: count_bits
#include <stdint.h>

int count_bits(uint32_t word)
__CPROVER_assigns()
__CPROVER_ensures(0 <= __CPROVER_return_value && __CPROVER_return_value <= 32)
{
    int ones = 0;
    while (word) {
        word &= word - 1;
        ones++;
    }
    return ones;
}

int main(void) {
    uint32_t word;
    count_bits(word);
}

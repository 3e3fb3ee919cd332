// enforce: sum_words
#include <stddef.h>
#include <stdint.h>

long sum_words(const uint16_t *words, size_t count)
__CPROVER_requires(count <= 1000 && __CPROVER_is_fresh(words, count * sizeof(*words)))
__CPROVER_assigns()
__CPROVER_ensures(__CPROVER_return_value >= 0)
{
    long total = 0;
    for (const uint16_t *p = words, *end = words + count; p < end; p++)
        total += *p;
    return total;
}

int main(void) {
    const uint16_t *words;
    size_t count;
    sum_words(words, count);
}

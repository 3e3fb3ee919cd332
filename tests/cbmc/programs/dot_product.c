// enforce: weigh
#include <stdint.h>
#define TAPS 4

int32_t weigh(const int16_t *weights, const int8_t *samples)
__CPROVER_requires(__CPROVER_is_fresh(weights, TAPS * sizeof(int16_t)))
__CPROVER_requires(__CPROVER_is_fresh(samples, TAPS))
__CPROVER_requires(__CPROVER_forall { int k; (0 <= k && k < TAPS) ==> (0 <= weights[k] && weights[k] < 16) })
__CPROVER_ensures(-8000 < __CPROVER_return_value && __CPROVER_return_value < 8000)
{
    int32_t sum = 0;
    for (int i = 0; i < TAPS; i++)
        sum += weights[i] * samples[i];
    return sum;
}

int main(void) {
    int16_t *weights;
    int8_t *samples;
    weigh(weights, samples);
}

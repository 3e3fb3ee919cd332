#include <count.h>
#if defined LEGACY || __STDC_VERSION__ != 199901L || !defined __CHAR_UNSIGNED__
#error a setting was not read
#endif

count steps(count n) {
    count s = START;
    for (count i = 0; i < n; i++) s += STEP;
    return s;
}

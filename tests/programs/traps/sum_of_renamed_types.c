// Frama-C converts neither an enum's pointer, nor that of its own `intmax_t`, by itself.
// wp: -wp-prop=-@ensures
// clause: invariant s_value: s == Sum((unsigned int *)a, 0, i)
#include <stdint.h>
enum colour { RED, GREEN };
//@ requires n >= 0; ensures \result == 0;
long colours(enum colour *a, int n) {
    long s = 0;
    for (int i = 0; i < n; i++) s += a[i];
    for (int i = 0; i < n; i++) s -= a[i];
    return s;
}
//@ requires n >= 0; ensures \result == 0;
intmax_t widest(intmax_t *a, int n) {
    intmax_t s = 0;
    for (int i = 0; i < n; i++) s += a[i];
    for (int i = 0; i < n; i++) s -= a[i];
    return s;
}
void compared(enum colour *a, int n) {
    unsigned *p = a;
    for (int i = 0; i < n; i++) *p++ = 0;
}

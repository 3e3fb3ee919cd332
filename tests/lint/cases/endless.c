#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
int sink;
void step(void);
int more(void);
struct node { struct node *next; int value; };

void bad_no_step(void) { int a = 0; for (int i = 0; i < 10;) a++; } // endless-loop
void bad_wrong_counter(void) { for (int i = 0; i < 5; i++) for (int j = 0; j < 5; i++) sink = j; } // endless-loop
void bad_outer(void) { for (int i = 0; i < 10; i++) for (i = 0; i < 5; i++) sink++; } // endless-loop
void bad_unsigned(void) { int s = 0; for (unsigned i = 10; i >= 0; i--) s ^= 1; } // endless-loop
void bad_narrow(void) { for (unsigned char c = 0; c < 256; c++) sink += c; } // endless-loop
void good_narrow(void) { for (unsigned char c = 0; c < 255; c++) sink += c; }
void bad_parity(void) { for (unsigned i = 0; i != 9; i += 2) sink = 1; } // endless-loop
void good_wrap(void) { for (unsigned short i = 0; i != 10; i += 3) sink = 1; }
void bad_direction(void) { for (long i = 0; i < 10; i--) sink = 1; } // endless-loop
void bad_remainder(void) { int i = 0; do i = (i + 1) % 100; while (i < 100); } // endless-loop
void bad_counted(void) { int i = 0, n = 0; while (i != 16) { i = (i + 1) % 16; n++; } } // endless-loop
void good_counted(void) { int i = 0, n = 0; while (n != 900000) { i = (i + 1) % 16; n++; } }
void bad_continue(void) { int i = 0; while (i < 10) { if (i == 4) continue; i++; } } // endless-loop
void bad_break(void) { int a = 0, i = 0; while (1) { a += i; if (i > 5) break; } sink = a; } // endless-loop
void good_break(void) { int i = 0; while (1) { if (i++ > 500000) break; } }
void bad_alias(void) { int i = 0, j = 0, *p = &j; while (i < 5) (*p)++; } // endless-loop
void good_alias(void) { int i = 0, *p = &i; while (i < 5000) (*p)++; }
void bad_goto(void) { int i = 0; again: sink++; if (i < 3) goto again; } // endless-loop
void bad_unseen(void) { int a = 0; for (;;) a++; sink = a; } // endless-loop
void bad_followed(void) { while (1) sink ^= 1; sink = 0; } // endless-loop
void until(int flag) { while (1) { sink ^= 1; if (flag) break; } }
void good_flag(void) { until(1); }
void bad_random(void) { int i = 0; while (i < 3) if (rand() % 2) sink = 1; } // endless-loop
void good_random(void) { int i = 0; while (i < 3) if (rand() % 1000 == 999) i++; }
void good_late(void) { int i = 0, n = 0; while (i < 3) if (++n > 1000000) i++; }
void good_square(void) { long i = 0; while (i * i < 100000000) i++; }

void up_to_max(void) { for (int i = 0; i <= INT_MAX; i++) sink = 1; } // endless-loop
void below_max(void) { for (int i = 0; i < INT_MAX; i++) sink = 1; }
void prints(void) { int i = 0; while (i < 10) printf("%d", i); } // endless-loop
void slash(char *p) { while (*p) { if (*p == '/') { } else p++; } } // endless-loop
void unmoved(struct node *n) { while (n) sink += n->value; } // endless-loop
void walked(struct node *n) { for (; n; n = n->next) sink += n->value; }
int largest(int *a, size_t n) { int m = 0; for (size_t i = n - 1; i >= 0; i--) if (a[i] > m) m = a[i]; return m; } // endless-loop
int bisect(int *a, int n, int key) {
    int low = 0, high = n;
    while (low < high) { int mid = (low + high) / 2; if (a[mid] < key) low = mid; else high = mid; } // endless-loop
    return low;
}

// Only a degenerate argument hangs these.
void stride(int n, int by) { for (int i = 0; i < n; i += by) sink = i; }
int zeros(unsigned x) { int n = 0; while (!(x & 1)) { x >>= 1; n++; } return n; }
int lowest(struct node *n) { int k = 0, v = n->value, d; do { d = v & 15; v >>= 4; k++; } while (d == 0); return k; }
void between(int a, int b) { for (int i = a; i != b; i++) sink = i; }

// These serve, halt or wait.
static int ready;
void interrupt(void) { ready = 1; }
void waits(void) { while (!ready) sink++; }
void polls(volatile int *port) { while (!*port); }
void spins(struct node *n) { while (n->value); }
void asks(void) { while (more()) sink++; }
void serves(void) { int running = 1; while (running) step(); }
void serves_some(int most) { for (int n = 0; most == 0 || n < most; n++) step(); }
void halts(void) { for (;;); }
void blinks(void) { for (;;) sink ^= 1; }

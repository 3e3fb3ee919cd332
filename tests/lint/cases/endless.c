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

// Links have no cycle, a table has a free slot, and a position is on its ring.
extern int parent[];
struct entry { int key, next; };
int root(int *p, int x) { while (p[x] != x) x = p[x]; return x; }
int global_root(int x) { while (parent[x] >= 0) x = parent[x]; return x; }
int chain(struct entry *e, int i, int k) { while (i != -1 && e[i].key != k) i = e[i].next; return i; }
int marked(char *done, unsigned char *next, int x) { while (done[x]) x = next[x]; return x; }
int orbit(int *perm, int s) { int n = 1; for (int j = perm[s]; j != s; j = perm[j]) n++; return n; }
int border(char *p, int *f, int k, char c) { while (k > 0 && p[k] != c) k = f[k - 1]; return k; }
void place(int *a) { while (a[0] != 0) { int j = a[0]; a[0] = a[j]; a[j] = j; } }
int probe(int *t, unsigned h) { h %= 8; while (t[h]) h = (h + 1) % 8; return h; }
int days(int a, int b) { int n = 0; while (a != b) { a = (a + 1) % 5; n++; } return n; }
void own_cycle(void) { int next[] = {1, 2, 0}; for (int i = 0; i >= 0; i = next[i]) sink++; } // endless-loop

// A guard that its types or its direction keep true.
void show(long);
void bad_eof(void) { unsigned char c; while ((c = getchar()) != EOF) putchar(c); } // endless-loop
void good_eof(void) { int c; while ((c = getchar()) != EOF) putchar(c); }
void good_line(void) { unsigned char c; while ((c = getchar()) != EOF) if (c == 255) break; }
void good_numbers(void) { int x; while (scanf("%d", &x) == 1) sink = x; }
void bad_again(void) { int i = 0; again: show(i); if (i < 10) goto again; } // endless-loop
void good_again(void) { int i = 0; again: show(i); if (i++ < 1000) goto again; }
void good_retry(void) { again: step(); if (more() < 9) goto again; }
void bad_tenths(void) { for (float f = 0; f != 1.0f; f += 0.1f) show(1); } // endless-loop
void bad_sinking(void) { for (double d = 0; d < 1; d -= 0.5) sink = 1; } // endless-loop
void good_eighths(void) { for (float f = 0; f != 100.0f; f += 0.125f) show(1); }
void good_turning(void) { double d = 0; for (int i = 0; d >= 0; i++) if (i < 900) d += 1; else d -= 1; }
void bad_byte(size_t n) { for (unsigned char i = 0; i < n; i++) show(i); } // endless-loop
void good_byte(size_t n) { if (n < 256) for (unsigned char i = 0; i < n; i++) show(i); }
void good_bytes(unsigned char n) { for (unsigned char i = 0; i < n; i++) show(i); }
void good_small(size_t n) { int a[8]; for (unsigned char i = 0; i < n; i++) a[i] = 0; }
void good_int(size_t n) { for (int i = 0; i < n; i++) show(i); }
void bad_last_byte(int n) { if (n <= 255) for (unsigned char i = 0; i <= n; i++) sink = i; } // endless-loop

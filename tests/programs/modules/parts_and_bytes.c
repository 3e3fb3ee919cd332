// cloop: --contracts
// wp: -instantiate
// Frames through arguments and aliases, the memory functions on any type, and bits.
#include <string.h>
#include <stdint.h>
struct in { int x; uint8_t buf[8]; };
struct ctx { struct in inner; uint32_t state[8]; uint8_t key[16]; int m[4][4]; struct in *link; int n; };
static void stir(uint8_t *k) { for (int i = 0; i < 16; i++) k[i] ^= 0x5c; }
void rekey(struct ctx *c, int times) { for (int t = 0; t < times; t++) stir(c->key); }
static void zero4(int *r) { for (int j = 0; j < 4; j++) r[j] = 0; }
void rows(struct ctx *c) { for (int i = 0; i < 4; i++) zero4(c->m[i]); }
void alias(struct ctx *c) { uint32_t *s = c->state; for (int i = 0; i < 8; i++) s[i] = 0; }
void alias2(struct ctx *c) { struct in *p = &c->inner; p->x = 0; for (int i = 0; i < 8; i++) p->buf[i] = 0; }
void alias3(int (*m)[4], int n) { for (int i = 0; i < n; i++) { int *row = m[i]; for (int j = 0; j < 4; j++) row[j] = 1; } }
typedef uint8_t state_t[4][4];
static void sub(state_t *s) { for (int i = 0; i < 4; i++) for (int j = 0; j < 4; j++) (*s)[j][i] += 1; }
void rounds(state_t *s) { for (int r = 0; r < 10; r++) sub(s); }
static void bump(struct in *p) { p->x++; }
void bumps(struct ctx *c, struct ctx *a) { for (int r = 0; r < 10; r++) { bump(&c->inner); bump(c->link); bump(&a[r].inner); } }
/*@ assigns \nothing; ensures 0 <= \result < 16; */ int slot(int k);
void idx(int *t, int n) { for (int i = 0; i < n; i++) t[slot(i)] = i; }
/*@ requires 0 <= n <= 100 && \valid(d + (0..4*n-1)) && \valid_read(s + (0..3)) && \separated(d + (0..4*n-1), s + (0..3)); */
void tile(uint32_t *d, const uint32_t *s, int n) { for (int i = 0; i < n; i++) memcpy(d + 4*i, s, 4 * sizeof *d); }
/*@ requires 0 <= n <= 100 && \valid(d + (0..n-1)); ensures \forall integer k; 0 <= k < n ==> d[k].x == 0; */
void clr(struct in *d, int n) { for (int i = 0; i < n; i++) memset(&d[i], 0, sizeof d[i]); }
/*@ requires \valid(d + (0..n-1)) && \valid_read(s + (0..n-1)) && \separated(d + (0..n-1), s + (0..n-1)); ensures \forall integer k; 0 <= k < n ==> d[k] == (s[k] ^ key); */
void xor(uint8_t *d, const uint8_t *s, uint8_t key, int n) { for (int i = 0; i < n; i++) d[i] = s[i] ^ key; }
/*@ requires \valid(d + (0..n-1)); ensures \forall integer k; 0 <= k < n ==> d[k] == (uint8_t)~\old(d[k]); */
void inv(uint8_t *d, int n) { for (int i = 0; i < n; i++) d[i] = ~d[i]; }
/*@ requires \valid(d + (0..n-1)); ensures \forall integer k; 0 <= k < n ==> d[k] == \null; */
void nulls(void **d, int n) { for (int i = 0; i < n; i++) d[i] = 0; }

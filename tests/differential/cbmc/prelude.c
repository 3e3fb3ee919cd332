/* This follows the types, globals and plain bodies of ../prelude.c. */
⟦#include <assert.h>⟧
⟦#include <stdio.h>⟧
«#include "cbmc/probes.h"»
struct node { struct node *next; int value, mark; };

/* Small bodies, which cloop inlines. */
int next(int v) { return v + 1; }
void swap(int *p, int *q) { int t = *p; *p = *q; *q = t; }
int clamp(int v) { if (v < 5) return v; return 5; }
unsigned char low_byte(unsigned char v) { return v; }
void grow(int *p) { *p += 1 + (total & 1); depth = 0; }
void record(struct item *r, int v) { r->data[v & 1] = v; r->count++; }
int take(int *p) { if (*p >= 4) return 0; ++*p; return 1; }
void step(void) { static int calls; calls ^= 1; depth += calls; }
void bump_if(int *p) { if (p) ++*p; }
int value_or(const int *p, int v) { return p ? *p : v; }
void put(int *p, int at, int v) { `p[at]` = v; }
int *larger(int *p, int *q) { return *p < *q ? q : p; }
void advance(int **p) { ++*p; }

/* True contracts. */
void add_two(int *p) ⟦__CPROVER_assigns(*p) __CPROVER_ensures(*p == __CPROVER_old(*p) + 2l)⟧ { *p += 2; }
void add_total(int v) ⟦__CPROVER_assigns(total) __CPROVER_ensures(total == __CPROVER_old(total) + (long)v)⟧ { total += v; }
int half(int v) ⟦__CPROVER_requires(v >= 0) __CPROVER_ensures(__CPROVER_return_value == v / 2)⟧ {« REQUIRE(v >= 0);» return v / 2; }
int above(int v) ⟦__CPROVER_assigns(hidden) __CPROVER_ensures(__CPROVER_return_value > v)⟧ { hidden++; return v + 3; }
int roll(void) ⟦__CPROVER_assigns() __CPROVER_ensures(0 <= __CPROVER_return_value && __CPROVER_return_value <= 3)⟧;
void clear(int *p, int n) ⟦__CPROVER_assigns(n > 0: __CPROVER_object_upto(p, n * sizeof(int)))⟧;
void push(void) ⟦__CPROVER_assigns(depth)⟧;

/* The driver defines these. Each body here allows all that the driver's does. */
⟦int nondet_int(void);⟧
int more(void)⟦ { return nondet_int(); }⟧«;»
int input(void)⟦ { return nondet_int(); }⟧«;»
void fetch(int *p)⟦ { *p = nondet_int(); }⟧«;»
_Noreturn void stop(void)⟦ { exit(1); }⟧«;»
void keep(int *p);
void disturb(void);

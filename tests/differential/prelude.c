#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define SIZE 8
#define LIMIT 250
#define SPAN 2 + 3

enum colour { RED, GREEN, BLUE = 6 };
enum sign { MINUS = -2, PLUS = 9 };
struct item { int count; unsigned size; int sum; short level; unsigned char tag; signed char mark; int data[4]; };
struct flags { unsigned low : 3; int middle : 4; unsigned high : 25; };
union word { unsigned whole; int value; unsigned short half; unsigned char byte; };
struct slot { int key; int used; };
struct term { short sign, set; unsigned char boolean; signed char integer; unsigned char real, predicate; };
struct buffer { unsigned size; int tag; char *bytes; };
struct board { int l[3][4], o[3][4]; };

int total«ALIGNED», depth«ALIGNED», table[12]«ALIGNED», *cursor«ALIGNED»;
unsigned ticks«ALIGNED»;
unsigned char phase«ALIGNED», bytes[12]«ALIGNED»;
struct item shared«ALIGNED»;
static int hidden«ALIGNED»;
volatile int port«ALIGNED»;
struct board board«ALIGNED»;
⟦/*@ ghost ⟧int steps«ALIGNED»;⟦ */⟧

/* Bodies with no contract. */
int twice(int v) { return 2 * v; }
int tick(void) { ticks++; return ++total; }
void hide(int v) { hidden = v; }
void lower(int *p) { --*p; }

/* True contracts. */
/*@ assigns \nothing; ensures \result == v + 1; */
int next(int v) { return v + 1; }
/*@ assigns *p; ensures *p == \old(*p) + 2; */
void add_two(int *p) { *p += 2; }
/*@ assigns total; ensures total == \old(total) + v; */
void add_total(int v) { total += v; }
/*@ assigns *p, *q; ensures *p == \old(*q) && *q == \old(*p); */
void swap(int *p, int *q) { int t = *p; *p = *q; *q = t; }
/*@ assigns \nothing;
    behavior small: assumes v < 5; ensures \result == v;
    behavior large: assumes v >= 5; ensures \result == 5; */
int clamp(int v) { return v < 5 ? v : 5; }
/*@ assigns \nothing; ensures \result == v; */
unsigned char low_byte(unsigned char v) { return v; }
/*@ assigns \nothing; ensures 0 <= \result <= 3; */
int roll(void);
/*@ assigns p[0 .. n - 1]; ensures \forall integer k; 0 <= k < n ==> p[k] == 0; */
void clear(int *p, int n);
/*@ requires v >= 0; assigns \result \from v; ensures 2 * \result <= v <= 2 * \result + 1; */
int half(int v) {« REQUIRE(v >= 0);» return v / 2; }
/*@ assigns *p, depth; ensures *p > \old(*p) || p == &depth; */
void grow(int *p) { *p += 1 + (total & 1); depth = 0; }
/*@ ensures \result > v; */
int above(int v) { hidden++; return v + 3; }
/*@ assigns r->count, r->data[0 .. 1]; ensures r->count == \old(r->count) + 1; */
void record(struct item *r, int v) { r->data[v & 1] = v; r->count++; }
/*@ assigns *p;
    behavior full: assumes *p >= 4; assigns \nothing; ensures \result == 0;
    behavior room: assumes *p < 4; ensures \result == 1 && *p == \old(*p) + 1;
    complete behaviors; disjoint behaviors; */
int take(int *p) { if (*p >= 4) return 0; ++*p; return 1; }
/*@ axiomatic Stack {
      logic integer Height reads depth;
      axiom height: Height == depth;
    } */
/*@ assigns depth; ensures Height == \old(Height) + 1; */
void push(void);

/* Ghost parameters. */
/*@ assigns \nothing; */
void observe(int v⟦) /*@ ghost (⟧«, »int seen)⟦ */⟧ {}
/*@ assigns *sum; ensures *sum == \old(*sum) + v; */
void account(int v⟦) /*@ ghost (⟧«, »int ⟦\ghost ⟧*sum)⟦ */⟧ { ⟦/*@ ghost ⟧*sum += v;⟦ */⟧ }
/*@ assigns steps; ensures steps == \old(steps) + 1; */
void step(void) { ⟦/*@ ghost ⟧steps++;⟦ */⟧ }

/* Bare prototypes. `disturb` changes the globals, and what `keep` was last given. */
int more(void);
int input(void);
void fetch(int *p);
void keep(int *p);
void disturb(void);
_Noreturn void stop(void);

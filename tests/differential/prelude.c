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

int total«ALIGNED», depth«ALIGNED», table[12]«ALIGNED», *cursor«ALIGNED»;
unsigned ticks«ALIGNED»;
unsigned char phase«ALIGNED», bytes[12]«ALIGNED»;
struct item shared«ALIGNED»;
static int hidden«ALIGNED»;
volatile int port«ALIGNED»;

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

/* Bare prototypes. `disturb` changes the globals, and what `keep` was last given. */
int more(void);
int input(void);
void fetch(int *p);
void keep(int *p);
void disturb(void);
_Noreturn void stop(void);

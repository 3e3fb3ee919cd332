/* gcc accepts all of this. Each function that holds a loop must be parsed. */
#include <assert.h>
#include <complex.h>
#include <ctype.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdio.h>

#define SPIN while (0)

typedef int number;
typedef struct node { struct node *next; int values[4]; } node;
counter = 3;
static limit;
__asm__(".text");
_Static_assert(sizeof(int) >= 2, "");

old_style(a, b) int a; char *b; { while (a--) b++; return a; }
static long old_style_typed(a, b, c) number a, b; struct node *c; { while (a < b) a++; return a; }
int old_style_bare(a) { register i; for (i = 0; i < a; i++); return i; }
int (*returns_function(int n))(int) { while (n) n--; return 0; }
int (*returns_array(int n))[3] { while (n) n--; return 0; }
struct pair { int a, b; } returns_struct(int n) { while (n) n--; return (struct pair){1, 2}; }
int (parenthesized)(int n) { while (n) n--; return n; }

__attribute__((noinline)) static __inline__ int __attribute__((cold))
attributes(int n __attribute__((unused)), char *__restrict__ p) {
    int x __attribute__((aligned(8))) = 0, *__attribute__((unused)) q;
    [[maybe_unused]] int y;
    switch (n) { case 1: x++; __attribute__((fallthrough)); case 2: [[fallthrough]]; default: ; }
    while (x < n) x++;
end: __attribute__((unused));
    return x;
}

int assembly(int n) {
    register int r asm("ebx") = 0;
    while (n) {
        asm("nop");
        if (n) __asm__ __volatile__("" : "+r"(n), [out] "=r"(r) : "r"(n + 1) : "memory", "cc");
        asm goto("" :::: out);
    }
out:
    return r;
}

int ranges(int n) {
    int table[9] = {[0 ... 3] = 1, [5] = 2};
    struct pair p = {a: 1, b: 2};
    while (n) switch (n--) { case 1 ... 5: n = n ?: 2; case 'a' ... 'z': break; }
    return table[p.a];
}

int expressions(int n, ...) {
    va_list list;
    __auto_type copy = n;
    typeof(copy) a = __extension__({ int t = n; t + 1; });
    __typeof__(int *) b = 0;
    double complex z = 1.0 + 2.0 * I;
    _Float128 wide = 1.0f128;
    __int128_t big = 0b101;
    _Atomic(int) atom = 0;
    va_start(list, n);
    while (n--) {
        a += va_arg(list, int) + offsetof(node, values[1]) + __alignof__(a) + _Alignof(long);
        a += __builtin_types_compatible_p(int, number) + _Generic(a, int: 1, default: 2);
        a += __real__ z + isdigit(a) + isnan(0x1p3) + L'\x41' + sizeof u8"a" "b" + '\e' + 'ab';
        atomic_fetch_add(&atom, 1);
        assert(a > 0 && "positive");
    }
    return a;
}

int jumps(int n) {
    static void *targets[] = {&&first, &&number};
    while (n--) goto *targets[n & 1];
    goto number;
first:
number:
    return n;
}

int keywords_as_names(int n) {
    int alignas = 0, constexpr = 1, nullptr = 2, thread_local = 3, static_assert_ = 4;
    long number = 0, café = 1, a$b = 2;
    while (n--) number += alignas * constexpr + nullptr + thread_local + café * a$b;
    return number;
}

int digraphs(int a<::>, int n) <% while (n) <% a<:--n:> = 0; %> return 0; %>

int pragmas(int n) {
#pragma GCC unroll 4
    while (n) n--;
    _Pragma("GCC ivdep") for (; n < 3; n++) SPIN;
    return n;
}

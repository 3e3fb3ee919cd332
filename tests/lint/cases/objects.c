#include <stdint.h>
#include <stdlib.h>
#include <string.h>
int sink;
struct point { int x, y; };
struct box { int id; char name[6]; short counts[3]; unsigned flag : 1, kind : 3; };
typedef struct { int n; int items[]; } list;
union word { uint32_t all; unsigned char bytes[4]; };
static int table[] = {1, 2, [5] = 7};
static const struct point corners[] = {0, 0, 0, 1, 1, 1};

void bad_last(void) { double a[5]; for (int i = 0; i <= 5; i++) a[i] = i; } // out-of-bounds
void good_last(void) { double a[5]; for (int i = 0; i < 5; i++) a[i] = i; }
void bad_under(void) { long a[5], *p = a + 4; while (p >= a) *--p = 0; } // out-of-bounds
void good_under(void) { long a[5], *p = a + 5; while (p > a) *--p = 0; }
void bad_designated(void) { sink = table[6]; } // out-of-bounds
void good_designated(void) { sink = table[table[5] - 2]; }
void bad_unbraced(void) { sink = corners[3].x; } // out-of-bounds
void good_unbraced(void) { int a[2] = {0}; sink = a[corners[2].y]; }
void bad_row(void) { int a[2][3][4]; for (int j = 0; j < 4; j++) a[0][j][0] = 1; } // out-of-bounds
void bad_row_sum(void) { int a[3][4], (*p)[4] = a; *(*(p + 2) + 4) = 1; } // out-of-bounds
void good_flat(void) { int a[2][3], *p = &a[0][0], *q = a[0]; for (int i = 0; i < 6; i++) p[i] = q[i] = 1; }
void bad_field(void) { struct box b; for (int i = 0; i < 7; i++) b.name[i] = 0; } // out-of-bounds
void good_field(void) { struct box b; memset(&b, 0, sizeof b); b.counts[2] = b.name[5]; }
void bad_bits(void) { struct box b = {0}; b.kind = 11; b.flag = 1; b.counts[b.kind] = 0; } // out-of-bounds
void good_bits(void) { struct box b = {0}; b.kind = 10; b.flag++; b.counts[b.kind] = 0; }
void bad_pun(void) { union word w = {0x500}; int a[5]; a[w.bytes[1]] = 0; } // out-of-bounds
void good_pun(void) { union word w = {0x500}; int a[5]; a[w.bytes[0]] = 0; }
void bad_literal(void) { const char *s = "abc"; for (int i = 0; i < 5; i++) sink = s[i]; } // out-of-bounds
void good_literal(void) { const char *s = "a\x62\n"; for (int i = 0; i < 4; i++) sink = s[i]; }
void bad_flexible(void) { list *l = malloc(sizeof *l + 2 * sizeof(int)); l->items[2] = 0; } // out-of-bounds
void good_flexible(void) { list *l = malloc(sizeof *l + 3 * sizeof(int)); l->items[2] = 0; free(l); }
void bad_small(void) { char c[4]; struct point *p = (struct point *)c; p->y = 1; } // out-of-bounds
void bad_variable(void) { int n = 3; int a[n][n + 1]; a[2][4] = 0; } // out-of-bounds
void good_variable(void) { int n = 3; int a[n][n + 1]; a[2][sizeof a[0] / sizeof(int) - 1] = 0; }
void bad_rows(void) {
    int **rows = calloc(3, sizeof *rows);
    for (int i = 0; i < 3; i++) rows[i] = calloc(i + 1, sizeof **rows);
    for (int i = 2; i >= 0; i--) *(*(rows + i) + 1) += 1; // out-of-bounds
}
void bad_shrunk(void) { int *p = malloc(40); p = realloc(p, 20); p[5] = 0; } // out-of-bounds
void good_grown(void) { int *p = malloc(20); p[0] = 9; p = realloc(p, 40); p[p[0]] = 0; free(p); }
void bad_large(void) { static char a[3000000]; for (long i = 0; i <= 3000000; i++) a[i] = 1; } // out-of-bounds
void good_large(void) { static char a[3000000]; for (char *p = a; p != a + sizeof a; p++) *p = 1; }

static int five(void) { return 5; }
static struct point moved(struct point p) { p.x += five(); return p; }
static void clear(int *p, int n) { while (n--) *p++ = 0; } // out-of-bounds
static void zero(int *p, int n) { while (n--) *p++ = 0; }
void bad_callee(void) { int a[4]; void (*f)(int *, int) = clear; f(a, five()); }
void good_callee(void) { int a[5]; zero(a, five()); }
void bad_copy(void) { struct point p = {0, 0}; int a[5]; a[moved(p).x] = 0; } // out-of-bounds
void good_copy(void) { struct point p = {0, 0}; int a[5]; moved(p); a[p.x] = 0; }
void bad_jumps(void) {
    int a[4], i = 0;
again:
    switch (i) { case 0: i++; case 1: i++; break; default: i += 2; }
    a[i] = 0; // out-of-bounds
    if (i < 4) goto again;
}

void bad_strcpy(void) { char a[3]; strcpy(a, "abc"); } // out-of-bounds
void good_strcpy(void) { char a[4]; strcpy(a, "abc"); sink = a[strlen(a)]; }
void bad_strcat(void) { char a[6] = "abc"; strncat(a, "defg", 3); } // out-of-bounds
void good_strcat(void) { char a[6] = "abc"; strncat(a, "defg", 2); }
void bad_memcpy(void) { int a[4], b[5] = {0}; memcpy(a, b, sizeof b); } // out-of-bounds
void bad_memset(void) { char *p = alloca(8); memset(p - 1, 0, 8); } // out-of-bounds
void bad_unended(void) { char a[3]; strncpy(a, "abcd", 3); sink = strlen(a); } // out-of-bounds

#include <assert.h>
#include <ctype.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int b[8];
void die(const char *why);
int count(void), is_ready(void);
struct stack { int top; int items[4]; };

// The world may give any value.
void random_index(void) { b[rand()] = 0; } // out-of-bounds
void random_remainder(void) { b[rand() % 9] = 0; } // out-of-bounds
void random_fitted(void) { b[rand() % 8] = 0; b[rand() & 7] = 0; b[rand() / (RAND_MAX / 8 + 1)] = 0; }
void scanned(void) { int i; if (scanf("%d", &i) == 1 && i < 8) b[i] = 0; } // out-of-bounds
void line(void) { char s[8]; int c, n = 0; while ((c = getchar()) != EOF) s[n++] = c; } // out-of-bounds
void long_line(void) { char s[8]; fgets(s, 9, stdin); } // out-of-bounds
void printed(void) { char s[4]; sprintf(s, "%d", 1000); } // out-of-bounds
void shown(void) { char s[2] = "ab"; printf("%s", s); } // out-of-bounds
void path(void) { char s[PATH_MAX]; s[PATH_MAX] = 0; } // out-of-bounds
int main(int argc, char **argv) { char s[64]; if (argc > 1) strcpy(s, argv[1]); } // out-of-bounds
void printed_short(void) { char s[4]; snprintf(s, sizeof s, "%d", 1000); }

// A caller is trusted, up to the limits that the function sets itself.
int unchecked(int i) { return b[i]; }
int last(int n) { return b[n - 1]; }
int far(int i) { return b[i - 1000] + b[(i >> 24) - 1]; }
void unchecked_count(int n) { for (int i = 0; i < n; i++) b[i] = 0; }
void unchecked_text(const char *s) { char t[4]; strcpy(t, s); }
int checked(int i) { return i < 0 || i >= 8 ? 0 : b[i]; }
int checked_badly(int i) { return i < 0 || i > 8 ? 0 : b[i]; } // out-of-bounds
void too_many(int n) { if (n > 20) return; for (int i = 0; i < n; i++) b[i] = 0; } // out-of-bounds
void too_long(const char *s) { char t[8]; if (strlen(s) <= 8) strcpy(t, s); } // out-of-bounds
void push(struct stack *s) { if (s->top <= 4) s->items[s->top++] = 0; } // out-of-bounds
int find(int key) { for (int i = 0; i <= 8; i++) if (b[i] == key) return i; return -1; } // out-of-bounds
char *copy(const char *s) { return strcpy(malloc(strlen(s)), s); } // out-of-bounds
char *good_copy(const char *s) { return strcpy(malloc(strlen(s) + 1), s); }
int *bytes_for_ints(int n) { int *p = malloc(n); for (int i = 0; i < n; i++) p[i] = 0; return p; } // out-of-bounds
int *first(int n) { int *p = malloc(n * sizeof *p); p[0] = p[4] = 0; return p; }
void digits(const char *s) { for (int i = 0; i < 9 && isdigit(s[i]); i++) b[i] = 0; } // out-of-bounds
void steep(double x) { if ((x - 3) * 1e308 * 1e308 > 1) b[0] = 0; }
void span(const char *p, const char *end) { for (int i = 0; p != end; p++) b[i++] = *p; }

// What may not return, or may not be so.
int dies(int i) { if (i >= 8) die("no"); return b[i]; }
void dies_late(void) { for (int i = 0; i < 20; i++) { i < 8 || (die("no"), 0); b[i] = 0; } }
int asserted(int i) { if (i > 20) return 0; assert(i < 8); return b[i]; }
void note(int);
void noted(void) { note(0); for (int i = 0; i < 9; i++) { if (i) note(i); b[i] = 0; } } // out-of-bounds
void counted(void) { for (int i = 0; i < count(); i++) b[i] = 0; }
void guessed(void) { int i = -1; if (is_ready()) i = 0; b[i] = 0; }
void undefined_first(void) { int *p = malloc(4); free(p); *p = 0; b[8] = 0; }

// The file's own calls and settings decide.
static void fill(int n) { if (n > 20) return; for (int i = 0; i < n; i++) b[i] = 0; }
void fill_all(void) { fill(8); }
static int used;
void add(void) { used++; }
int newest(void) { return b[used - 1]; }

/*@ requires n > 0 && \valid(a + (0 .. n-1)); */
void contract(int *a, int n) { for (int i = 0; i <= n; i++) a[i] = 0; } // out-of-bounds
/*@ requires \valid(a + (0 .. n-1)); */
void kept(int *a, int n) { for (int i = 0; i < n; i++) a[i] = 0; }
/*@ requires 0 <= n; */
void allowed(int n) { for (int i = 0; i < n; i++) b[i] = 0; } // out-of-bounds
/*@ requires 0 <= n <= 8; */
void limited(int n) { if (n > 20) return; for (int i = 0; i < n; i++) b[i] = 0; }
/*@ requires \valid(a + (0 .. 3)) && \forall integer k; 0 <= k < 4 ==> a[k] < 8; */
void quantified(unsigned *a) { for (int i = 0; i < 4; i++) if (a[i] < 9) b[a[i]] = 0; }

void skipped(void) {
    // cloop: skip
    for (int i = 0; i <= 8; i++) b[i] = 0;
}

// Streams.
void word(void) { char w[8]; if (scanf("%7s", w) == 1) w[strlen(w) - 1] = 0; }
void long_word(void) { char w[8]; scanf("%8s", w); } // out-of-bounds
void beside(void) { struct { char w[8]; int n; } r = {0}; scanf("%7s", r.w); b[r.n] = 0; }
void peeked(void) { int c = getchar(); if (c < 0 || c > 7) return; ungetc(c, stdin); b[getchar()]++; }
void opened(void) { char s[16]; FILE *f = fopen("x", "r"); if (f) fread(s, 4, 16, f); } // out-of-bounds
void opened_well(void) { char s[16]; FILE *f = fopen("x", "r"); if (f) fread(s, 4, 4, f); }

// A call that every run makes, and that the loop then goes past, returns.
void mark(int), full(void);
void passing(void) { int a[4]; for (int i = 0; i <= 4; i++) { if (i == 2) mark(i); a[i] = 0; } } // out-of-bounds
void at_the_end(void) { for (int i = 0; i < 20; i++) { b[i] = 0; if (i >= 7) full(); } }
void one_early(void) { for (int n = 0; getchar() != EOF; n++) { if (n == 7) full(); b[n] = 0; } }
void dies_early(void) { for (int i = 0; i < 20; i++) { if (i == 7) die("no"); b[i] = 0; } }

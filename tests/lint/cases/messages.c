#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
typedef unsigned char u8;
void *xmalloc(size_t);
int is_valid(const u8 *, int), table[4], sink;

// A pointer and its length.
int options(const u8 *p, int n) { int s = 0; for (int i = 0; i < n; i++) if (p[i] == 9) s += p[++i]; return s; } // out-of-bounds
int good_options(const u8 *p, int n) { int s = 0; for (int i = 0; i < n; i++) if (p[i] == 9 && i + 1 < n) s += p[++i]; return s; }
int range(const u8 *p, const u8 *end) { int s = 0; while (p < end) if (*p++ == 9) s += *p++; return s; } // out-of-bounds
int counted_down(const void *v, size_t n) { const u8 *p = v; for (; n; n--, p++) if (*p == 9 && p[1]) return 1; return 0; } // out-of-bounds
int pairs(const u8 *p, int n) { int s = 0; for (int i = 0; i < n; i += 2) s += p[i] > 3 ? p[i + 1] : -p[i + 1]; return s; }
int intervals(const u8 *p, int n) { int s = 0; for (int i = 0; i < n; i++) s += p[i + 1] - p[i]; return s; }
int shifted(const u8 *p, int n, int k) { int s = 0; for (int i = 0; i < n; i++) s += p[i] * p[i + k]; return s; }
int matrix(const u8 *p, int n, int rows) { int s = 0; for (int i = 0; i < n; i++) for (int j = 0; j < rows; j++) s += p[j * n + i]; return s; }
int terminated(const char *p, int n) { int s = 0; for (int i = 0; i < n; i++) s += p[i] == '\r' && p[i + 1] == '\n'; return s; }
int validated(const u8 *p, int n) { int s = 0; if (is_valid(p, n)) for (int i = 0; i < n; i++) if (p[i] == 9) s += p[++i]; return s; }

// A string and its end.
int escapes(const char *p) { int n = 0; for (; *p; p++, n++) if (*p == '\\') p++; return n; } // out-of-bounds
int good_escapes(const char *p) { int n = 0; for (; *p; p++, n++) if (*p == '\\' && p[1]) p++; return n; }
int list(const char *p) { int n = 0; while (*p) { while (*p) p++; p++, n++; } return n; }
int keyword(const char *p) { int n = 0; while (*p) p += strncmp(p, "ab", 2) ? 1 : (n++, 2); return n; }
int percent(const char *p) { int n = 0; while (*p) if (*p == '%' && p[1] != '%') n += p[1], p += 2; else p++; return n; } // out-of-bounds
int set(const u8 *p) { for (int open = 0;; p++) { if (open) open = 0; else if (*p == '[') open = 1; else if (!*p) return 0; } } // out-of-bounds
int glob(const char *p, const char *s) { for (;; p++, s++) if (*p == '?') { if (!*s) return 0; } else if (*p == '!' ? *s == 'x' : !*p || *p != *s) return 1; } // out-of-bounds
int field(const char *p) { int h = 0, n = 0; for (int i = 0; i < 8; i++) h += p[i]; if (h & 1) return 0; while (n < 8 && p[n]) n++; return n; }
struct reader { const u8 *at; int left; };
int held(struct reader *r) { const u8 *p = r->at; int n = 0; for (; *p; p++, n++) if (*p > 191) p++; return n; }
int wide(const char *p, int n) { int s = 0; for (int i = 0; i / 2 < n; i++) if (p[i] == 9) s += p[++i]; else if (!p[i]) break; return s; }

// A buffer and its room.
int frame(u8 *out, size_t room, const char *s) { size_t n = strlen(s); if (room < n + 1) return 0; *out++ = n; memcpy(out, s, n); out[n] = 0; return 1; } // out-of-bounds
int good_frame(u8 *out, size_t room, const char *s) { size_t n = strlen(s); if (room < n + 2) return 0; *out++ = n; memcpy(out, s, n); out[n] = 0; return 1; }
void quote(char *out, int room, const char *s) { int k = 0; while (*s && k < room) { if (*s == '"') out[k++] = '"'; out[k++] = *s++; } out[k] = 0; } // out-of-bounds
void clip(char *out, int most, const char *s) { int k = 0; while (*s && k < most) out[k++] = *s++; out[k] = 0; }
void trailer(u8 *out, int n) { int i; for (i = 0; i < n; i++) out[i] = 1; out[i] = out[i + 1] = 0; }
void level(u8 *out, int n) { if (n > 2) memset(out, 0, 8); }

// A count from a message, a terminator after a full buffer, and a function with a caller.
int name(const u8 *m) { char b[32]; for (int i = 0; i < m[0]; i++) b[i] = m[i + 1]; return b[0]; } // out-of-bounds
int good_name(const u8 *m) { char b[255]; for (int i = 0; i < m[0]; i++) b[i] = m[i + 1]; return b[0]; }
int full(int w) { char b[99]; int n = 0; while (n < w && n < 99) b[n++] = 1; b[n] = 0; return b[0]; } // out-of-bounds
int first(unsigned n) { char b[8]; if (n > 8) return 0; b[n] = 0; return 1; } // out-of-bounds
int calls_first(void) { return first(3); }
int *halves(int n, char **words) { int at = 0, *k; for (int i = 1; i < n; i++) if (*words[i] == 'k') at = i; if (!at) return 0; k = xmalloc((n - at) / 2 * sizeof *k); for (int i = at; i < n; i++) k[i - at] = i; return k; } // out-of-bounds
struct port { u8 mac[6], size; };
int address(struct port *p, int is_short) { int s = 0; if (!is_short) for (int i = 0; i < 8; i++) s += p->mac[p->size - i - 1]; return s; } // out-of-bounds

// What a run gets past.
struct __attribute__((packed)) head { u8 kind; int size; u8 low : 4, high : 4; };
struct slice { const char *at; unsigned n; };
void packed(struct head *h) { if (h->high == 3 && h->size == 9) table[sizeof *h - 2] = 0; } // out-of-bounds
void good_packed(struct head *h) { if (h->size == 9) table[sizeof *h - 3] = 0; }
void by_value(struct slice s) { if (s.n && s.at[0] == 'x') table[4] = 0; } // out-of-bounds
void block(int a) { table[({ int k = 0; for (int i = 0; i < 4; i++) k++; k; })] = a; } // out-of-bounds
void barrier(void) { __asm__ volatile("" ::: "memory"); table[4] = 0; } // out-of-bounds
void trap(int i) { if (i > 9) return; if (i > 3) __asm__("ud2"); table[i & 15 & (i >= 0) * 15] = 0; }
void bits(unsigned x) { if ((x & 0xf0f0) == 0xa050) for (int i = 0; i <= 4; i++) table[i] = 0; } // out-of-bounds
void word(const char *s) { if (!strcmp(s, "magic word")) table[4] = 0; } // out-of-bounds
void wrapped(void) { int *p = xmalloc(4 * sizeof *p); p[4] = 0; } // out-of-bounds
void *xcalloc(size_t, size_t);
void cleared(void) { int *p = xcalloc(1, sizeof *p); table[4 + *p] = 0; } // out-of-bounds
int say(const char *), raise_error(void);
void said(int i) { if (i != 4) return; if (i) say("four"); table[i] = 0; } // out-of-bounds
void raised(int i) { if (i != 4) return; if (i) raise_error(); table[i] = 0; }
void typed_copy(int *p) { int own[1]; table[4 + 0 * (own - p)] = 0; } // out-of-bounds
void narrow(int n) { for (u8 i = 0; n > i; i++) sink ^= 1; } // endless-loop

// What another file fills or hands out is not guessed at.
enum pool { SMALL, LARGE };
void *pool_malloc(enum pool), spell(char *, int), lengths(u8 *);
void pooled(void) { int *p = pool_malloc(LARGE); p[1] = 0; }
extern const unsigned powers[10];
int root(void) { int n = 0; while (powers[n] * powers[n] % 1000 != 729) n++; return n; }
struct pool_of { unsigned unit; } *current(void);
void one_unit(char *to) { char b[2] = {0}; unsigned u = current()->unit; memcpy(to, b, (u * u + 272) % 1000); }
int spelled(void) { char b[2]; spell(b, 2); return strlen(b); }
void histogram(void) { u8 t[300]; lengths(t); for (int i = 0; i < 4; i++) table[t[i]]++; }

struct node { char name[4]; int port; };
int dump(struct node *n) { u8 *p = (u8 *)n->name; return p[5]; }
int shown(struct node *n) { const char *p = n->name; int s = 0; for (int i = 0; i < 8; i++) s += p[i]; return s; }
int among(void (*f)(void)) { static void (*all[])(void) = {barrier}; int i = 0; while (all[i] != f) i++; return i; }
struct link { struct link *next, *prev; };
struct queue { int n; struct link head; u8 size[4]; };
void drain(struct queue *q) { while (q->head.next != &q->head) { struct link *x = q->head.next; x->prev->next = x->next; } }
static int split(struct queue *q, int a, int b) { return q->size[(unsigned)(q->size[a] - q->size[b]) - 1]; }
int claimed(int i) { (void)(i >= 0 && i < 4); return table[i]; }
void pick(int *best);
int picked(int n) { int t[n > 0 ? n : 1], best; pick(&best); t[best + 9] = 0; return t[0]; }

// The library gives only what the standard allows.
void digit(int argc, char **argv) { if (isdigit((u8)argv[1][0]) && atoi(argv[1]) < 4) table[atoi(argv[1])] = 0; }
void one_line(void) { char b[8]; int k = 3; if (fgets(b, 8, stdin)) for (int i = 0; b[i]; i++) if (b[i] == 10) table[k++] = 0; }
void at_end(void) { while (getchar() != EOF); table[getchar() + 1] = 0; }
void no_end(void) { int c, n = 0; while ((c = getchar()) != '\n') n = c; sink = n; } // endless-loop
void count_n(void) { int x, k; table[scanf("%d%n", &x, &k) + 2] = 0; }

struct __attribute__((may_alias)) state { int n; };
void aliased(struct state *s) { s->n++; table[4] = 0; } // out-of-bounds

// cloop: --contracts
// clause: assigns calls, l->at->line, i
struct place { int line; };
struct lexer { struct place *at; const char *p; };
static int calls;

static int even(unsigned n);
static int odd(unsigned n) { calls++; return n ? even(n - 1) : 0; }
static int even(unsigned n) { return n ? odd(n - 1) : 1; }
static unsigned successor(unsigned x) { return x + 1; }
static void zero(int *a, int n) { while (n-- > 0) *a++ = 0; }
static void new_line(struct lexer *l) { struct place *here = l->at; here->line++; }

void count(struct lexer *l, int n) {
    for (int i = 0; i < n; i++) {
        odd(successor(i));
        new_line(l);
    }
}


/* Bodies that get their contracts from `--contracts`. */
struct holder { int *place; struct item *item; };
int bump(int *p) { return ++*p; }
int peek(const int *p) { return *p; }
void move(int *to, int *from) { *to += 1; *from -= 1; }
void copy_plus(int *to, const int *from, int v) { *to = *from + v; }
int exchange(int *p, int v) { int old = *p; *p = v; return old; }
void count_in(struct item *r) { r->count++; r->sum += r->count; }
void count_twice(struct item *r) { count_in(r); bump(&r->count); }
void use(struct slot *s, int key) { s->key = key; s->used = 1; }
void bump_held(struct holder *h) { ++*h->place; h->item->count--; }
void bump_cursor(void) { ++*cursor; }
void point(int **p, int *to) { *p = to; }
void skip(int **p) { ++*p; }
void zero(int *p, int n) { for (int k = 0; k < n; k++) `p[k]` = 0; }
int spend(int n) { n--; total += n; return n; }
int *same(int *p) { return p; }
int *after(int *p) { return p + 1; }
int *larger(int *p, int *q) { return *p < *q ? q : p; }
int *sum_of(struct item *r) { return &r->sum; }
int *totals(void) { depth++; return &total; }
int height(int n) {« REQUIRE(n < 99);» return n <= 0 ? 0 : 1 + height(n - 1); }
void descend(int *p, int n) {« REQUIRE(n < 99);» if (n > 0) { ++*p; descend(p, n - 1); } }
void alternate(int *p, int *q, int n) {« REQUIRE(n < 99);» if (n > 0) { ++*p; alternate(q, p, n - 1); } }
void wipe(int *p, int n) {« REQUIRE(n < 99);» if (n > 0) { `*p` = 0; wipe(p + 1, n - 1); } }
int is_odd(int n);
int is_even(int n) {« REQUIRE(n < 99);» return n <= 0 || is_odd(n - 1); }
int is_odd(int n) { depth++; return n > 0 && is_even(n - 1); }

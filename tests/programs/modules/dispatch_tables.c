// cloop: --requires
// wp: -wp-rte -rte-no-pointer-call
// Calls through a table, a member, a parameter and a local all get their `calls`.
// clause: assigns p->sent, p->dropped, i
// clause: assigns at, i
struct port { unsigned sent, dropped; };

/*@ requires \valid(p); */
static int send(struct port *p) { p->sent++; return 1; }
/*@ requires \valid(p); */
static int drop(struct port *p) { p->dropped++; return 0; }
static int less(int a, int b) { return a < b; }
static int more(int a, int b) { return a > b; }

static int (*const handlers[4])(struct port *) = {send, drop, [3] = &send};
static const struct { int code; int (*run)(struct port *); int (*undo)(struct port *); } commands[] = {
    {'s', send, drop}, {'t', send, drop},
};

/*@ requires \valid(p) && \valid_read(codes + (0 .. n - 1)); */
void pump(struct port *p, const unsigned char *codes, int n) {
    for (int i = 0; i < n; i++) {
        unsigned code = codes[i] % 4u;
        if (handlers[code])
            (*handlers[code])(p);
    }
}

/*@ requires \valid(p); */
int command(struct port *p, int code) {
    for (int i = 0; i < 2; i++)
        if (commands[i].code == code)
            return commands[i].run(p);
    return -1;
}

static int best(const int *a, int n, int (*beats)(int, int)) {
    int at = 0;
    for (int i = 1; i < n; i++) {
        if (beats(a[i], a[at]))
            at = i;
    }
    return at;
}

/*@ requires 0 < n && \valid_read(a + (0 .. n - 1)); */
int extreme(const int *a, int n, int is_high) {
    return is_high ? best(a, n, more) : best(a, n, less);
}

int order(int is_high) {
    int (*test)(int, int) = is_high ? more : less;
    return test(1, 2);
}

/* Runs functions on seeded inputs and prints a trace, one event a line:

     function N | run | called | enter LOOP | head LOOP | label NAME | result VALUE
     defined | undefined
     invoked HELPER              the events up to the matching `result` are that helper's
     constant ADDRESS            an object that may only be read
     object ID ADDRESS BYTES     an object's contents, when they differ from those last printed
     unseen ADDRESS SIZE         a write that no declaration in the program tells of */
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>

enum { OBJECTS = 128, FINISHED = 1, UNDEFINED };

static struct { unsigned char *address, printed[BLOCK]; size_t size; int is_printed, is_lent; } objects[OBJECTS];
static sigjmp_buf end_of_run;
static uint64_t random_state;
static int heads_left, is_calm, *kept;

static unsigned below(unsigned limit) {
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return (random_state >> 33) % limit;
}

static int between(int low, int high) { return low + (int)below(high - low + 1); }

/* A small number, or one near a limit of a type of at most `size` bytes. */
static uint64_t any(size_t size) {
    if (is_calm) return below(9);
    if (below(3)) return between(-4, 11);
    while (size > 1 && !below(3)) size /= 2;
    return ((uint64_t)(1 + below(2)) << (8 * size - 1)) + between(-5, 3);
}

static void scramble(void *object, size_t size, size_t step) {
    for (size_t at = 0; at < size; at += step) {
        uint64_t value = any(step);
        memcpy((char *)object + at, &value, step);
    }
}

static void within(const void *base, const void *place, size_t size) {
    uintptr_t start = (uintptr_t)base / BLOCK * BLOCK, offset = (uintptr_t)place - start;
    for (int id = 0; id < OBJECTS; id++)
        if ((uintptr_t)objects[id].address == start && offset < BLOCK && offset + size <= objects[id].size)
            return;
    siglongjmp(end_of_run, UNDEFINED);
}

/* The size of the object that a pointer leads into, or 0. */
static size_t object_size(const volatile void *p) {
    for (int id = 0; id < OBJECTS; id++)
        if ((uintptr_t)objects[id].address == (uintptr_t)p / BLOCK * BLOCK) return objects[id].size;
    return 0;
}

static void print_changes(void) {
    for (int id = 0; id < OBJECTS; id++) {
        __auto_type object = &objects[id];
        if (!object->address) continue;
        if (object->is_printed && !memcmp(object->printed, object->address, object->size)) continue;
        memcpy(object->printed, object->address, object->size);
        object->is_printed = 1;
        printf("object %d %ju ", id, (uintmax_t)(uintptr_t)object->address);
        for (size_t at = 0; at < 2 * object->size; at++)
            putchar_unlocked("0123456789abcdef"[object->printed[at / 2] >> (at % 2 ? 0 : 4) & 15]);
        puts("");
    }
}

static void note(int id, void *address, size_t size) {
    int is_new = !objects[id].address;
    objects[id].address = address;
    objects[id].size = size;
    if (is_new) print_changes();
}

/* An object with no first value, which is forgotten after the run: its size and place may vary. */
static void *lend(int id, void *address, size_t size) {
    scramble(address, size, size % 4 ? 1 : 4);
    objects[id].is_lent = 1;
    note(id, address, size);
    return address;
}

static void *allocate(int id, size_t size, int is_zeroed) {
    static unsigned char heap[OBJECTS][BLOCK] ALIGNED;
    lend(id, heap[id], size);
    return is_zeroed ? memset(heap[id], 0, size) : heap[id];
}

/* Few values, so that searches succeed and counts are not all 0 or 1. */
static void narrow(int *p, int n, int is_sorted) {
    for (int k = 0; k < n; k++) p[k] = is_sorted ? (k ? p[k - 1] : -1) + (int)below(2) : between(-1, 3);
}

static int *narrowed(void *p, int n, int is_sorted) {
    narrow(p, n, is_sorted);
    return p;
}

/* A list of up to four nodes, which is null if it has none. */
static void *chain(int id) {
    struct { void *next; int value, mark; } *nodes = allocate(id, 4 * sizeof *nodes, 0);
    int count = below(5);
    for (int k = 0; k < 4; k++) nodes[k].next = k + 1 < count ? nodes + k + 1 : NULL;
    return count ? nodes : NULL;
}

static long returned(long result) {
    print_changes();
    printf("result %ld\n", result);
    return result;
}

static void passed(const char *label) {
    print_changes();
    printf("label %s\n", label);
}

static void unseen(const volatile void *address, size_t size) {
    printf("unseen %ju %zu\n", (uintmax_t)(uintptr_t)address, size);
}

static void called(void) {
    print_changes();
    puts("called");
}

static void invoked(const char *helper) {
    print_changes();
    printf("invoked %s\n", helper);
}

static void read_only(const void *object) { printf("constant %ju\n", (uintmax_t)(uintptr_t)object); }

static void enter(int loop) { printf("enter %d\n", loop); }

static void head(int loop) {
    print_changes();
    printf("head %d\n", loop);
    if (!--heads_left) stop();
    port = between(-2, 9);
}

int roll(void) { return below(4); }
int more(void) { return below(7); }
int input(void) { return any(sizeof(int)); }
void fetch(int *p) { *p = input(); }
void keep(int *p) { kept = p; }
void stop(void) { siglongjmp(end_of_run, FINISHED); }

void clear(int *p, int n) {
    for (int k = 0; k < n; k++) WITHIN(p, p[k]) = 0;
}

void push(void) { depth++; }

void disturb(void) {
    int *targets[] = {&total, &depth, &hidden, &shared.count, &table[below(4)], (int *)&ticks, kept};
    for (size_t k = 0; k < sizeof targets / sizeof *targets; k++)
        if (targets[k] && below(2)) {
            *targets[k] = between(-4, 11);
            unseen(targets[k], sizeof(int));
        }
}

static void on_trap(int number) { siglongjmp(end_of_run, UNDEFINED); }

/* Statics keep their values from run to run. Short runs end before an overflow can spoil them,
   and long ones take a byte all the way round. */
static void drive(int number, uint64_t seed, int runs, void (*call)(void)) {
    static const int lengths[] = {300, 40, 3, 24, 6, 40, 12, 2};
    signal(SIGILL, on_trap), signal(SIGTRAP, on_trap), signal(SIGFPE, on_trap);
    memset(objects, 0, sizeof objects);
    random_state = seed;
    printf("function %d\n", number);
    for (int run = 0; run < runs; run++) {
        for (int id = 0; id < OBJECTS; id++) {
            if (objects[id].is_lent) memset(&objects[id], 0, sizeof *objects);
            objects[id].is_printed = 0;
        }
        heads_left = lengths[run % 8], is_calm = run % 3 == 1, kept = NULL;
        puts("run");
        switch (sigsetjmp(end_of_run, 1)) {
        case 0: call(); /* fall through */
        case FINISHED: puts("defined"); break;
        default: puts("undefined");
        }
    }
}

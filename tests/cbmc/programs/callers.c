#include <assert.h>
#define SIZE 30

static void clear(char *cells) {
    for (int i = 0; i < SIZE; i++) cells[i] = 0;
}

static int zeros(const char *cells) {
    int count = 0;
    for (int i = 0; i < SIZE; i++) count += cells[i] == 0;
    return count;
}

int nondet_int(void);

int main(void) {
    char cells[SIZE];
    int rounds = nondet_int(), total = 0;
    __CPROVER_assume(0 <= rounds && rounds < 100);
    clear(cells);
    assert(cells[17] == 0);
    for (int r = 0; r < rounds; r++)
        total += zeros(cells);
    assert(total <= rounds * SIZE);
}

// clause: invariant n_bound: 1 <= n <= BLOCK/16
// clause: invariant i_bound: 0 <= i <= BLOCK - 8
// clause: assigns i, data[0 .. BLOCK - 9]
// clause: invariant failed_value: failed == 0
// clause: invariant status_value: status == FINE
// clause: invariant total_value: total == (BLOCK/16)*round
// forbid: LAZY
#define BLOCK 4000
#define LAZY 0
#define FINE 0

/*@ assigns \nothing; */
int step(int mode);
int data[BLOCK];

void rounds(void) {
    int n = BLOCK / 16;
    do step(n); while (--n);
}

void head(void) {
    for (int i = 0; i < BLOCK - 8; i++)
        data[i] = 7;
}

int scaled(void) {
    int total = 0;
    for (int round = 0; round < 10; round++)
        total += BLOCK / 16;
    return total;
}

int unnamed(int n) {
    int failed = 0;
    while (n-- > 0) {
        failed = step(LAZY);
        if (failed)
            break;
    }
    return failed;
}

int named(int n) {
    int status = 0;
    while (n-- > 0)
        if ((status = step(LAZY)) != FINE)
            break;
    return status;
}

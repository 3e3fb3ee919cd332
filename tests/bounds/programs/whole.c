// With `--entry`, no other file can call a function or write a global.
int taps = 4, sink;
unsigned char nondet_byte(void);

void filter(int side) {
    for (int i = 0; i < side; i++) // side; 3
        for (int j = 0; j < taps; j++) sink = j; // taps; 6; = side*taps
}

void unused(void) { filter(1000); taps = 1000; }

int main(void) {
    int k = 0;
    unsigned char x = nondet_byte();
    taps = 6;
    filter(2);
    filter(3);
    do k += 2; while (k < 10); // 5; 5
    while (x & 1) x >>= 1; // bits(x); ~8
    for (k = 0; (k < 7) & (x < 200); k++) if (k & 1) continue; // 7; 7
}

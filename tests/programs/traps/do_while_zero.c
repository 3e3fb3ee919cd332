// With its own `break` or `continue`, Frama-C keeps a `do ... while (0)` as a loop.
// clause: assigns \nothing
// clause: invariant s_value: s == i
// reason: unannotated-once
#define BUMP(x) do { if (x > 5) break; x++; } while (0)
int around(int n) {
    int s = 0;
    do {
        if (n < 0) break;
        for (int i = 0; i < n; i++) s++;
    } while (0);
    return s;
}
void inside(int n, int t) {
    for (int i = 0; i < n; i++)
        do { switch (t) { case 1: continue; } t = 1; } while (0);
}
void from_macro(int n, int t) { for (int i = 0; i < n; i++) BUMP(t); }
void before(int t) { int i = 0; BUMP(t); while (i < 9) i++; }

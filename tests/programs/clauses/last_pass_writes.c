// The inner loop's last pass writes one element past its own frame.
// forbid: assigns .*\bi\b.*n - 1\]
int more(void);

void runs(int *a, int rounds) {
    int n = 0;
    for (int i = 0; i < rounds; i++)
        for (;;) {
            a[n] = 0;
            if (!more())
                break;
            n++;
        }
}

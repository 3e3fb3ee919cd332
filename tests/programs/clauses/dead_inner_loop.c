// clause: assigns j, a[0 .. n - 1]
enum { TRACE = 0 };

void run(int *a, int n) {
    for (int i = 0; i < n; i++)
        if (TRACE)
            for (int j = 0; j < n; j++)
                a[j] = 1;
}

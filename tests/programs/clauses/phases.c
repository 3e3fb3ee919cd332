// clause: invariant y_cases_2: 50 <= x ==> y == x - 50
int late(void) {
    int y = 0;
    for (int x = 0; x < 100; x++)
        if (x >= 50)
            y++;
    return y;
}

// clause: assigns total, i
int scratch(int n) {
    int total = 0;
    for (int i = 0; i < n; i++) {
        int pair[2];
        for (int j = 0; j < 2; j++)
            pair[j] = j;
        total += pair[i % 2];
    }
    return total;
}

// clause: variant n - i
int portable(int n) {
    int i = 0;
    if (sizeof(long) == 2)
        while (i < n)
            i++;
    return i;
}

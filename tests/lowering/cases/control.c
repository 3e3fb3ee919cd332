int control(int n, int k) {
    if (n < 0) {
failed:
        return -1;
    }
    do {
        switch (k) {
        case 1:
            continue;
        case 2 ... 4:
            k++;
        default:
            break;
        }
        do { if (n == 7) break; n--; } while (0);
        if (k > 9) goto failed;
    } while (n);
    return k;
}

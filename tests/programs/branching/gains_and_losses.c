int net(const int *changes, int n) {
    int gains = 0, losses = 0, total = 0;
    for (int i = 0; i < n; i++) {
        total += changes[i];
        if (changes[i] > 0)
            gains += changes[i];
        else
            losses -= changes[i];
    }
    //@ assert total == gains - losses;
    return total;
}

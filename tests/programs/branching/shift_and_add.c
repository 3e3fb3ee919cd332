int product(int a, int b) {
    if (b < 0)
        return 0;
    int x = a, y = b, z = 0;
    while (y > 0) {
        if (y % 2)
            z += x;
        x <<= 1;
        y >>= 1;
    }
    //@ assert z == a*b;
    return z;
}

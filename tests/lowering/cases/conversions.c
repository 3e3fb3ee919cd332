void conversions(int i, unsigned u, unsigned char c, long l, _Bool b) {
    while (i < u) {
        c++;
        u = c + 1u;
        l = u * 2 + i;
        i = l;
        b = l;
        i = -i / 2 % 3;
        u = (u >> 1) << c;
        i = ~i;
        u &= ~3u;
        i = 1 << 31;
    }
}

int hours(int ticks) {
    int h = 0, m = 0, s = 0, i;
    for (i = 0; i < ticks; i++) {
        if (++s == 60) {
            s = 0;
            if (++m == 60) {
                m = 0;
                h++;
            }
        }
    }
    //@ assert 3600*h + 60*m + s == i;
    return h;
}

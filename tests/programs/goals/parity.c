int more(void);

void toggle(void) {
    int on = 0, flips = 0;
    while (more()) {
        on = 1 - on;
        flips++;
    }
    //@ assert on == 1 ==> flips % 2 == 1;
}

int more(void);

void retry(int ticket) {
    int held = 0, served = ticket - 1;
    while (served != ticket) {
        held = 1;
        served = ticket;
        if (more()) {
            held = 0;
            ticket += 3;
        }
    }
    //@ assert held;
}

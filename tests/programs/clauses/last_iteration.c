// clause: variant 1 <= x ? \max(0, 4*x + y + 1) : -1
// variants
int more(void);

void swing(int x, int y) {
    while (x > 0) {
        x += y - 1;
        y *= -3;
    }
}

void alternate(int x, int y, int z) {
    while (x > 0) {
        x += y;
        y = z;
        z = -z - 2;
    }
}

void shuttle(int trips, int at, int far, int back) {
    while (trips > 0 && 0 <= at && at <= far) {
        if (back) {
            at--;
            if (more()) { back = 0; trips--; }
        } else {
            at++;
            if (more()) back = 1;
        }
    }
}

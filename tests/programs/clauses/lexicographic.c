// variants
int choose(void);

void drain(int x, int y) {
    while (x > 0 && y > 0) {
        if (choose()) {
            x--;
            y = choose();
        } else {
            y--;
        }
    }
}

void fall(int height, int speed) {
    while (height > 0) {
        height += speed;
        speed--;
    }
}

struct s { int x, y; long big; struct s *next; char text[4]; };
int visible;
static int hidden;
void aliases(struct s *c, struct s *d, unsigned *u, char *bytes, int n) {
    int taken = 0, *p = &taken;
    while (n < hidden + visible + taken + d->y + d->big) {
        c->x = 1;
        *p = 2;
        *u = 3;
        c->text[n] = 4;
        bytes[n] = 5;
        d = d->next;
    }
}

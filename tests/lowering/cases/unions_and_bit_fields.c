struct s { unsigned low : 3; int plain; union { int i; short h; }; };
void overlays(struct s v, long l) {
    while (v.plain) {
        v.i = v.h;
        v.low++;
        l = v.low - 8;
    }
}

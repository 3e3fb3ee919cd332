static int set_early = 5, never_set = 5;
int t[2];
static void set(void) { set_early = 1; }
__attribute__((constructor)) static void start(void) { set(); }
int main(void) { return t[set_early]; }
int other(void) { return t[never_set]; } // out-of-bounds

// clause: invariant i_bound: 0 <= i <= 9
enum { real = 9 };

void count(void) {
    for (int i = 0; i < real; i++)
        ;
}

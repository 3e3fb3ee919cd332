// The function changes with what it reads, so the guard does not stay as it was.
// forbid: invariant .*i == 0
// clause: invariant i_bound: 0 <= i <= 10
int level;

/*@ axiomatic Gauge { logic integer Level reads level; } */

/*@ assigns level; ensures Level == \old(Level) + 1; */
void lift(void);

void climb(void) {
    for (int i = 0; i < 10; i++) lift();
}

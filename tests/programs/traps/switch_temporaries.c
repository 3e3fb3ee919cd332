// Frama-C declares its temporaries in the block that a `switch` enters at `default`.
// clause: assigns x, braced
// clause: assigns x, y, plain
// clause: assigns y, x, other
// reason: switch-local
/*@ assigns \nothing; */ int get(int k);
int x, y;
long wide;
void call(void) { for (int i = 0; i < 9; i++) switch (i) { case 0: break; default: x = get(i) + 1; } }
void converted(void) { for (int i = 0; i < 9; i++) switch (i) { case 0: break; default: wide = get(i); } }
void step(void) { for (int i = 0; i < 9; i++) switch (i) { case 0: default: y = x++; } }
void falls(void) { for (int i = 0; i < 9; i++) switch (i) { default: y = 1; case 0: y = x++; } }
void tested(void) { for (int i = 0; i < 9; i++) switch (i) { case 0: break; default: if (get(i)) x = 1; } }
void truth(void) { for (int i = 0; i < 9; i++) switch (i) { case 0: break; default: x = i > 2 && y; } }
void jumps(void) { for (int i = 0; i < 9; i++) switch (i) { default: if (y) goto on; break; case 0: on: y = x++; } }
void own_block(void) { for (int braced = 0; braced < 9; braced++) switch (braced) { default: { x = get(1) + 1; } } }
void none(void) {
    for (int plain = 0; plain < 9; plain++)
        switch (plain) { case 0: break; default: x = get(1); get(x); y = ++x + 1; if (x && y) y = x++; }
}
void elsewhere(void) { for (int other = 0; other < 9; other++) switch (other) { default: break; case 0: y = x++; } }

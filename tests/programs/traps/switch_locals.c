// WP does not open the block that a `switch` enters at `default`.
// clause: assigns braced
// clause: assigns plain
// reason: switch-local
void ahead(void) { for (int i = 0; i < 9; i++) switch (i) { int t; case 0: t = 1; break; default: t = 2; } }
void within(void) { for (int i = 0; i < 9; i++) switch (i) { case 0: break; default:; int t; t = 1; } }
void inner(void) { for (int i = 0; i < 9; i++) switch (i) { case 0: { int t; t = 1; default: t = 2; } } }
void own_block(void) { for (int braced = 0; braced < 9; braced++) switch (braced) { default: { int t; t = 1; } } }
void no_default(void) { for (int plain = 0; plain < 9; plain++) switch (plain) { int t; case 0: t = 1; } }

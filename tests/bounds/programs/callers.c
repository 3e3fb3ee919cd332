// The values that callers pass and that globals hold.
int sink;
static int rounds = 6, size, count, leaked = 3, grown = 1;
int shared = 4;
int *handle = &leaked;
void elsewhere(void);

static void passed(int n) { for (int i = 0; i < n; i++) sink = i; } // n; 9
static void relay(int n) { passed(n + 1); }
static void pointed_to(int n) { for (int i = 0; i < n; i++) sink = i; } // n; ~2147483647
static void recursive(int n) { for (int i = 0; i < n; i++) recursive(n + sink); } // n; ~2147483647
static void narrowed(unsigned char n) { for (int i = 0; i < n; i++) sink = i; } // n; ~255
static int width(int wide) { return wide ? 32 : 8; }
static void set(int n) { size = n; }
static void reset(void) { count = 0; }
static void note(void) { sink++; }
void (*hook)(int) = pointed_to;

void calls(void) { passed(4); relay(8); pointed_to(2); recursive(1); narrowed(-1); set(12); grown++; }
void result(void) { int n = width(sink); for (int i = 0; i < n; i++) sink = i; } // n; 32
void constant(void) { while (rounds-- > 0) note(); } // rounds; 6
void once_set(void) { for (int i = 0; i < size; i++) note(); } // size; 12
void counted(void) { for (count = 0; count < 5; count++) note(); } // 5; 5
void undone(void) { for (count = 0; count < 5; count++) reset(); } // none
void reentered(void) { for (count = 0; count < 5; count++) elsewhere(); } // none
void addressed(void) { int n = leaked; for (int i = 0; i < n; i++) sink = i; } // leaked; ~2147483647
void exported(void) { int n = shared; for (int i = 0; i < n; i++) sink = i; } // shared; ~2147483647
void growing(void) { for (int i = 0; i < grown; i++) sink = i; } // grown; ~2147483647

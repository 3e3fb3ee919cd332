// `loop assigns` can list nothing `const` in a variable, but can list it behind a pointer.
// clause: assigns *w, i
// clause: assigns w.done, i
// reason: const-write
struct worker { const int id; int done; };
struct team { struct worker lead; };
void step(struct worker *w), meet(struct team *t), bump(int *p);
//@ assigns *w;
void specified(struct worker *w);
void whole(void) { struct worker w = {1, 0}; for (int i = 0; i < 3; i++) step(&w); }
void contract(void) { struct worker w = {1, 0}; for (int i = 0; i < 3; i++) specified(&w); }
void nested(void) { struct team t = {{1, 0}}; for (int i = 0; i < 3; i++) meet(&t); }
void array(void) { struct worker w[3] = {{0}}; for (int i = 0; i < 3; i++) step(&w[i]); }
void cast(struct worker *w) { for (int i = 0; i < 3; i++) bump((int *)&w->id); }
void pointer(struct worker *w) { for (int i = 0; i < 3; i++) step(w); }
void field(void) { struct worker w = {1, 0}; for (int i = 0; i < 3; i++) { const int k = i; w.done = k; } }

// Names that ACSL reads as types. A variable hides most of them, but not from its own `for`.
// clause: assigns set, sign
// clause: assigns count
// clause: assigns i, v[0 .. n - 1].real
// reason: unnameable-write
// forbid: boolean|typetag|alignof|rounding_mode|state|index
//@ type state = integer;
typedef int count, index;
enum { typetag = 12 };
struct value { int real, boolean; };
void hidden(int set) { int sign = 0; while (sign < set) sign++, set--; }
void hidden_typedef(void) { int count = 0; while (count < 9) count++; }
void own_variable(void) {
    for (int rounding_mode = 0; rounding_mode < 3; rounding_mode++);
    for (int state = 0; state < 3; state++);
    for (int index = 0; index < 3; index++);
}
void keywords(int boolean, int alignof) { while (boolean < alignof) boolean++; }
void enumerator(void) { for (int i = 0; i < typetag; i++); }
void good_field(struct value *v, int n) { for (int i = 0; i < n; i++) v[i].real = 0; }
void bad_field(struct value *v, int n) { for (int i = 0; i < n; i++) v[i].boolean = 0; }
void walked_field(struct value *v, int n) { for (int i = 0; i < n; i++, v++) v->boolean = 0; }

// finds: gcd(x, y) == gcd(a, b)
/*@ axiomatic G { logic integer gcd(integer a, integer b);
  axiom e: \forall integer a; a > 0 ==> gcd(a, a) == a;
  axiom l: \forall integer a, b; a > b > 0 ==> gcd(a, b) == gcd(a - b, b);
  axiom r: \forall integer a, b; b > a > 0 ==> gcd(a, b) == gcd(a, b - a); } */
/*@ requires a > 0 && b > 0; assigns \nothing; ensures \result == gcd(a, b); */
int g(int a, int b) { int x = a, y = b; while (x != y) { if (x > y) x -= y; else y -= x; } return x; }

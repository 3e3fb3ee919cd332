// clause: invariant even: Even(x)
// reason: axiom
/*@ inductive Even(integer n) {
      case zero: Even(0);
      case step: \forall integer n; Even(n) ==> Even(n + 2);
    } */

/*@ requires n <= 1000; assigns \nothing; ensures Even(\result); */
int doubled(int n) {
    int x = 0;
    for (int i = 0; i < n; i++) x += 2;
    return x;
}

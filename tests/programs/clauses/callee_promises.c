// clause: invariant s_value: s == 2*i
// clause: invariant x_value: x == i
/*@ assigns \nothing; ensures \result == x; */
int same(int x);

/*@ assigns *p; ensures *p == \old(*p) + 1; */
void increment(int *p);

int count(int n) {
    int s = 0, x = 0;
    for (int i = 0; i < n; i++) {
        s += same(2);
        increment(&x);
    }
    return s + x;
}

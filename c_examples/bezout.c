/* Euclid's algorithm, keeping the coefficients that write the divisor as p*x + r*y. */

/*@ requires 0 < x && 0 < y && \valid(of_x) && \valid(of_y) && \separated(of_x, of_y);
    assigns *of_x, *of_y;
    ensures \result == *of_x*x + *of_y*y; */
int bezout(int x, int y, int *of_x, int *of_y) {
    int a = x, b = y, p = 1, q = 0, r = 0, s = 1;
    while (a != b) {
        if (a > b) {
            a -= b;
            p -= q;
            r -= s;
        } else {
            b -= a;
            q -= p;
            s -= r;
        }
    }
    *of_x = p;
    *of_y = r;
    return a;
}

int main(void) {
    int p, r;
    int divisor = bezout(240, 46, &p, &r);
    //@ assert divisor == 240*p + 46*r;
    return divisor != 2;
}

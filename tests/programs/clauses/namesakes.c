// Two variables of one name, whose product commutes.
// forbid: s == 0$
// unprovable
int x;

int scaled(int n) {
    int a = x;
    {
        static int x;
        int b = x++, s = 0;
        if (a * b == b * a) {
            for (int i = 0; i < n; i++)
                s += a * b;
            /*@ assert s == 0; */
        }
        return s;
    }
}

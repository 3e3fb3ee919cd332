// The test compares a variable with itself, but for a conversion.
// clause: variant n - i
void thin(int n, short x) {
    for (int i = 0; i < n; i++)
        if ((signed char)x < x)
            x -= 3;
}

int calls;
/*@ requires n > 0;
    assigns calls, *out, a[0 .. n - 1];
    behavior small: assumes n < 4; ensures \result == \old(calls) + n;
    behavior any: ensures *out >= 0; */
int work(int *a, int n, long *out);

void contracts(int *data, int n) {
    long result;
    while (n) n = work(data + 1, n, &result);
}

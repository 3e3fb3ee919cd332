/* 1*1! + 2*2! + ... + n*n! is (n + 1)! - 1. The factorial is hypergeometric, not C-finite. */

long weighted_factorials(int n) {
    long factorial = 1, sum = 0;
    int i = 0;
    while (i < n) {
        i++;
        factorial *= i;
        sum += i * factorial;
    }
    //@ assert sum + 1 == (i + 1)*factorial;
    return sum;
}

int main(void) {
    return weighted_factorials(5) != 719;
}

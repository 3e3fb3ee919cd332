// reason: wide-float
// clauses: 3
struct head { int tag; };
union object { struct head head; long double aligned; };

int tags(struct head *h, int n) {
    int sum = 0;
    for (int i = 0; i < n; i++)
        sum += ((union object *)h)->head.tag;
    return sum;
}

void count(int n) { for (int i = 0; i < n; i++); }

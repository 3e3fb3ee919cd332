// reason: wide-float
// clauses: 6
struct head { int tag; };
struct text { int tag, length; };
struct data { int tag; long double aligned; };
union object { struct head head; struct data data; struct text text; };

int lengths(struct head *h, int n) {
    int sum = 0;
    for (int i = 0; i < n; i++)
        sum += ((union object *)h)->text.length;
    return sum;
}

int tags(struct head *h, int n) {
    int sum = 0;
    for (int i = 0; i < n; i++)
        sum += ((union object *)h)->head.tag;
    return sum;
}

void count(int n) { for (int i = 0; i < n; i++); }

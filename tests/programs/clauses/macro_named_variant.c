// reason: macro-clash
// clauses: 3
void before(int n) {
    for (int i = 0; i < n; i++)
        ;
}

#define variant 1
void after(int n) {
    for (int i = 0; i < n; i++)
        ;
}

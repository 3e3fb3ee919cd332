// forbid: variant 0|== 0$
// In a callee's `ensures`, a parameter is the pointer as it was passed, though the call moves it.
char *mark;

/*@ requires \valid(rest); assigns *rest; ensures *rest == at + 1; */
void past(char **rest, char *at);

/*@ assigns mark; ensures mark == at + 1; */
void set_mark(char *at);

/*@ requires 0 <= size <= 99; ensures \result == size; */
int width(char *text, int size) {
    char *at = text;
    int cells = 0;
    for (; at - text < size; cells++)
        past(&at, at);
    return cells;
}

int marks(int size) {
    int done = 0;
    for (int i = 0; i < size; i++, done++)
        set_mark(mark);
    //@ assert size > 0 ==> done == size;
    return done;
}

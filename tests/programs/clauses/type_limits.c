// clause: variant 0xffffffffffffffff - i
// clause: invariant i_cases: 1 <= size ==> i < size
// clause: variant 0x7fffffff - i
// clause: variant i + 0x80000000
// variants
struct list { int count, floor; };
void visit(struct list *list);

void copy(char *to, const char *from, unsigned long size) {
    for (unsigned long i = 0; i < size - 1 && from[i]; i++)
        to[i] = from[i];
}

void up(struct list *list) {
    for (int i = 0; i < list->count; i++)
        visit(list);
}

void down(struct list *list, int i) {
    for (; i > list->floor; i--)
        visit(list);
}

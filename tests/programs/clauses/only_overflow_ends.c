// Each of these stops, if ever, only because something overflows.
// forbid: ^variant (?!n - j)
struct list { int count; };
void visit(struct list *list);

int length(const char *s) {
    int n = 0;
    while (s[n]) n++;
    return n;
}

void chase(int i, int j) {
    while (i < j) { i++; j++; }
}

void inclusive(struct list *list) {
    for (int i = 0; i <= list->count; i++)
        visit(list);
}

void stride(struct list *list) {
    for (int i = 0; i < list->count; i += 2)
        visit(list);
}

void stride_past_inner_loop(struct list *list, int n) {
    for (int i = 0; i < list->count;) {
        i += 2;
        for (int j = 0; j < n; j++)
            visit(list);
    }
}

int g, change(void);
/*@ assigns \nothing; */ int look(void);
void order(int i, int j, int *a) {
    while (i-- && j++ < 9) {
        j = g + change();
        j = g + look();
        j = (g = 1) + change();
        a[i] = i++;
        j = i > 0 ? i-- : ({ int k = i; k + 1; });
    }
}

#define ROWS 4
#define COLUMNS 6

int main(void) {
    char m[ROWS][COLUMNS];
    for (int r = 0; r < ROWS; r++)
        for (int c = 0; c < COLUMNS; c++)
            m[r][c] = 7;
    __CPROVER_assert(__CPROVER_forall { int a; (0 <= a && a < ROWS) ==>
        __CPROVER_forall { int b; (0 <= b && b < COLUMNS) ==> m[a][b] == 7 } }, "all are set");
}

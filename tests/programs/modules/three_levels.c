// variants
// cloop: --contracts
#define SIDE 8
static int board[SIDE * SIDE];
int moves;

static void clear_cell(int at) { board[at] = 0; }

static void clear_row(int row) {
    for (int column = 0; column < SIDE; column++)
        clear_cell(row*SIDE + column);
}

/*@ assigns board[0 .. SIDE*SIDE - 1];
    ensures moves == \old(moves); */
void clear_board(void) {
    for (int row = 0; row < SIDE; row++)
        clear_row(row);
}

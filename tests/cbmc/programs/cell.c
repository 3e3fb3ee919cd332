#include <assert.h>

char board[5][7];

int main(void) {
    for (int r = 0; r < 5; r++) for (int c = 0; c < 7; c++) board[r][c] = 1;
    assert(board[2][3] == 1);
}

// clause: invariant rows_unchanged: rows == \at(rows, LoopEntry)
// forbid: loop assigns
// reason: callee-without-contract
int drawn;
void draw(void) { drawn++; }

/*@ requires 0 <= rows; */
void grid(int rows, int columns) {
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < columns; j++)
            draw();
}

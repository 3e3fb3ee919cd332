// clause: assigns j, m[i][0 .. 7]
// clause: assigns i, m[0 .. 3][0 .. 7]
void clear(int m[4][8]) {
    for (int i = 0; i < 4; i++)
        for (int j = 0; j < 8; j++)
            m[i][j] = 0;
}

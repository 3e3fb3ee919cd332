// variants
// clause: invariant row: sums[i] == Row(i, j)
#define ROWS 3
#define COLUMNS 12
int grid[ROWS][COLUMNS], sums[ROWS];
typedef struct { int x, y; } point;
static struct { unsigned used; char text[32]; } line;

//@ logic integer Row(integer r, integer n) = n <= 0 ? 0 : Row(r, n - 1) + grid[r][n - 1];

/*@ assigns sums[0 .. ROWS - 1];
    ensures \forall integer r; 0 <= r < ROWS ==> sums[r] == Row(r, COLUMNS); */
void add_rows(void) {
    for (int i = 0; i < ROWS; i++) {
        sums[i] = 0;
        for (int j = 0; j < COLUMNS; j++) sums[i] += grid[i][j];
    }
}

/*@ requires 0 <= r < ROWS;
    assigns grid[r][0 .. COLUMNS - 1];
    ensures \forall integer c; 0 <= c < COLUMNS ==> grid[r][c] == -\old(grid[r][c]); */
void negate_row(int r) {
    for (int j = 0; j < COLUMNS; j++) grid[r][j] = -grid[r][j];
}

/*@ requires 0 <= n && \valid(to + (0 .. n - 1)) && \valid_read(from + (0 .. n - 1));
    requires \separated(to + (0 .. n - 1), from + (0 .. n - 1));
    assigns to[0 .. n - 1];
    ensures \forall integer k; 0 <= k < n ==> to[k].y == from[k].y; */
void copy_points(point *to, const point *from, int n) {
    for (int i = 0; i < n; i++) to[i] = from[i];
}

/*@ requires n <= 32 && \valid_read(s + (0 .. n - 1)) && \separated(s + (0 .. n - 1), &line);
    assigns line.text[0 .. 31];
    ensures \forall integer k; 0 <= k < n ==> line.text[k] == s[k]; */
void set_line(const char *s, unsigned n) {
    for (unsigned i = 0; i < n; i++) line.text[i] = s[i];
}

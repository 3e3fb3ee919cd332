// enforce: clear_rows
#define ROWS 3
#define N 8
typedef struct { short cells[N]; } row;
typedef struct { row rows[ROWS]; } matrix;
#define all(k, n, e) __CPROVER_forall { unsigned k; k < (n) ==> (e) }

void clear(row *r)
__CPROVER_requires(__CPROVER_is_fresh(r, sizeof(row)))
__CPROVER_assigns(__CPROVER_object_upto(r, sizeof(row)))
__CPROVER_ensures(all(k0, N, r->cells[k0] == 0))
{
    for (unsigned i = 0; i < N / 2; i++) {
        r->cells[2 * i] = 0;
        r->cells[2 * i + 1] = 0;
    }
}

void clear_rows(matrix *m)
__CPROVER_requires(__CPROVER_is_fresh(m, sizeof(matrix)))
__CPROVER_assigns(*m)
__CPROVER_ensures(all(k1, ROWS, all(k2, N, m->rows[k1].cells[k2] == 0)))
{
    for (unsigned i = ROWS; i > 0; i--)
        clear(&m->rows[i - 1]);
}

int main(void) {
    matrix *m;
    clear_rows(m);
}

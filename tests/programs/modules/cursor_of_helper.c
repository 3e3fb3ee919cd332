// cloop: --contracts
// wp: -wp-rte
// The caller's goal needs a range of the cursor that only the helper's loop gives.
/*@ requires \valid_read(cells + (0 .. size - 1)) && \valid(at) && 0 <= *at < size;
    requires \separated(at, cells + (0 .. size - 1)); */
static int advance(const short *cells, int size, int *at) {
    int i = *at;
    while (i < size && cells[i] < 0)
        i++;
    if (i == size)
        return -1;
    *at = i;
    return 0;
}

/*@ requires \valid_read(cells + (0 .. size - 1)) && size > 0; */
int first_natural(const short *cells, int size) {
    int at = 0;
    return advance(cells, size, &at) < 0 ? -1 : cells[at];
}

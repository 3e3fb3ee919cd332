// cloop: --requires
// wp: -wp-rte
// A helper needs the contents of an index array, a string, and two pointers into one buffer.
#include <string.h>

static int gather(const int *order, int n, const unsigned char *cells) {
    int last = 0;
    for (int i = 0; i < n; i++)
        last = cells[order[i]];
    return last;
}

static int has_dash(const char *name) {
    for (; *name; name++)
        if (*name == '-')
            return 1;
    return 0;
}

static const unsigned char *past_zeros(const unsigned char *from, const unsigned char *end) {
    while (from < end && *from == 0)
        from++;
    return from;
}

/*@ requires \valid_read(order + (0 .. n - 1)) && \valid_read(cells + (0 .. 63));
    requires \forall integer k; 0 <= k < n ==> 0 <= order[k] < 64;
    requires valid_read_string(name); */
int look_up(const int *order, int n, const unsigned char *cells, const char *name) {
    const unsigned char *first = past_zeros(cells, cells + 64);
    if (first != cells + 64 && has_dash(name))
        return *first;
    return gather(order, n, cells);
}

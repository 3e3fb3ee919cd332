// wp: -wp-rte
// No guard of the outer loop bounds the target, and the `\exists` is true for a wrong reason.
/*@ requires 0 < size && \valid_read(from + (0 .. size - 1)) && \valid(to + (0 .. room - 1));
    requires 0 <= room;
    ensures \exists integer k; 0 <= k < room ==> to[k] == 1; */
void expand(char *to, int room, const unsigned char *from, int size) {
    const unsigned char *last = from + size - 1;
    char *end = to + room;
    for (;;) {
        long count = *from;
        if (count > end - to)
            count = end - to;
        while (count-- > 0)
            *to++ = 0;
        if (from == last)
            return;
        from++;
    }
}

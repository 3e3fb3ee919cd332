// clause: invariant used_bound: used <= room
// clause: invariant at_bound: at <= size
unsigned unpack(const unsigned char *in, unsigned size, unsigned room) {
    unsigned used = 0;
    for (unsigned at = 0; at < size; at++) {
        unsigned count = in[at];
        if (count > room - used)
            break;
        used += count;
    }
    return used;
}

// settings: assume_no_wrap
void no_wrap(unsigned u, unsigned char c) {
    while (u) {
        u = u * 3 - 1;
        c++;
    }
}

// clause: variant x
// clause: variant n == 0 ? 0x100000000 : n
// clause: variant end - s
// variants
void emit(unsigned byte);

void varint(unsigned long x) {
    while ((x >>= 7) != 0)
        emit(x & 0x7f);
}

void repeat(unsigned n) {
    do emit(0); while (--n);
}

/*@ requires \base_addr(s) == \base_addr(end); */
char *trim_between(char *s, char *end) {
    while (end > s && *--end == ' ');
    return end;
}

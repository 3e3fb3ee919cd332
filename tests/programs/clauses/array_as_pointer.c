// In ACSL an array does not decay to a pointer.
// clause: invariant p_object: \base_addr(p) == \base_addr(&buffer[0])
// clause: assigns p, buffer[0 .. 15]
char buffer[16];

void blank(void) {
    for (char *p = buffer; p < buffer + 16; p++)
        *p = ' ';
}

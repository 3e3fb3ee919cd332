#include <stddef.h>

static int digit(char c) { return c >= 'a' ? c - 'a' + 10 : c - '0'; }

static int byte_at(const char *text, size_t at) {
    return 16 * digit(text[at]) + digit(text[at + 1]);
}

size_t from_hex(const char *text, size_t length, unsigned char *out, size_t room) {
    size_t used = 0;
    for (size_t at = 0; at < length && used < room; at += 2)
        out[used++] = byte_at(text, at);
    return used;
}

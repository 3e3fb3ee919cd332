// wp: -wp-prop=-@requires
// clause: assigns *stdout, *stderr, i
// clause: assigns end, i, __fc_random_counter, errno
// clause: assigns *f, i, line[0 .. 39]
// clause: assigns i, copy[0 .. 7]
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void talk(int n) {
    for (int i = 0; i < n; i++) {
        putchar('.');
        fprintf(stderr, "%d", i);
    }
}

void parse(const char *text, int n) {
    char *end;
    for (int i = 0; i < n; i++) {
        rand();
        errno = 0;
        strtol(text, &end, 10);
    }
}

void lines(FILE *f, int n) {
    char line[40];
    for (int i = 0; i < n; i++)
        fgets(line, 40, f);
}

void copies(const char *text, int n) {
    char copy[8];
    for (int i = 0; i < n; i++)
        strcpy(copy, text);
}

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int g, input(void);
void scan(int *to, const char *from), fill(char *to);
void helper(void) { g++; }
void calls(int n, char *text, int (*pointer)(void)) {
    int taken;
    while (input()) {
        scan(&taken, text);
        fill(text);
        helper();
        n = abs(n) + isdigit(g) + strlen(text);
        memset(text, 0, 4);
        printf("%d", n);
        pointer();
        __asm__("nop");
        if (n) exit(1);
    }
}

// Each loop's line ends with its bound, its number and its total. A `~` marks a type's range.
#include <stddef.h>
#include <stdint.h>
int sink;

void up(int start, int n) { for (int i = start; i < n; i++) sink = i; } // n - start; ~4294967295
void through(void) { for (int i = 1; i <= 8; i++) sink = i; } // 8; 8
void down(void) { for (int i = 63; i >= 0; i--) sink = i; } // 64; 64
void blocks(int len) { for (int at = 0; at < len; at += 16) sink = at; } // (len + 15)/16; ~134217728
void bytes(uint8_t n) { while (n--) sink++; } // n; ~255
void before(void) { for (int k = 160; --k;) sink++; } // 159; 159
void last(int n) { do sink++; while (--n > 0); } // max(1, n); ~2147483648
void middle(void) { int i = 0; for (;;) { if (i == 5) break; i++; } } // 6; 6
void both(int n) { for (int i = 0; i < n && i < 20; i++) sink = i; } // min(n, 20); 20
void meet(void) { for (int i = 0, j = 9; i < j; i++, j--) sink = i; } // 5; 5
void uneven(int n) { for (int i = 0; i < 30;) i += n ? 2 : 3; } // 15; 15
void around(unsigned char from, unsigned char to) { while (from != to) from++; } // (unsigned char)(to - from); ~255
void walk(char *p, unsigned short n) { for (char *end = p + n; p < end; p++) *p = 0; } // n; ~65535
void halve(unsigned x) { while (x) x /= 2; } // bits(x); ~32
void shift(uint16_t x) { while (x > 0) x >>= 4; } // digits(x, 16); ~4
void decimal(int x) { do x /= 10; while (x); } // digits(abs(x), 10) + 1; ~11
void doubling(void) { for (int i = 1; i < 1000; i *= 2) sink = i; } // 10; 10
void ones(uint8_t x) { while (x) x &= x - 1; } // bits(x); ~8
void mask(void) { for (unsigned m = 1; m; m <<= 1) sink++; } // 32; 32
void search(int high) { int low = 0; if (high > 100) return; while (low < high) { int mid = (low + high) / 2; if (sink) low = mid + 1; else high = mid; } } // bits(high); 7
void once(void) { while (sink) return; } // 1; 1

/*@ requires 0 <= n <= 100 && 4 <= step; */
void stated(int n, int step) { for (int i = 0; i < n; i += step) sink = i; } // (n + step - 1)/step; 25; requires

void triangle(int n) {
    for (int i = 0; i < n; i++) // n; ~2147483647
        for (int j = 0; j < i; j++) sink++; // i; ~2147483647; = n*(n - 1)/2
}

void cube(void) {
    for (int i = 0; i < 10; i++) // 10; 10
        for (int j = i; j < 10; j++) // 10 - i; 10; = 55
            for (int k = 0; k < 3; k++) sink++; // 3; 3; = 165
}

int table[12];
void indexed(int n) { for (int i = 0; i < n; i++) table[i] = 0; } // min(n, 12); 12; in-bounds
void scan(void) { for (int i = 0; table[i]; i++) sink = i; } // 12; 12; in-bounds
static const unsigned char sizes[] = {3, 9, 4, 0, 7};
void tabled(int k) { for (int i = 0; i < sizes[k]; i++) sink = i; } // sizes[k]; 9
void ended(void) { for (int i = 0; sizes[i]; i++) sink = i; } // 3; 3
void delay(void) { for (volatile int i = 0; i < 50; i++); } // 50; 50; plain-volatile

void forever(void) { for (;;) sink++; } // none
void stuck(int n) { for (int i = 0; i < n; i++) if (i == 3) i--; } // none
void wraps(void) { for (uint8_t i = 0; i <= 255; i++) sink = i; } // none
void skips(unsigned n) { for (unsigned i = 0; i != n; i += 2) sink = i; } // none
void stride(int n, int step) { for (int i = 0; i < n; i += step) sink = i; } // none
void string(const char *s) { while (*s) s++; } // none
void watched(void) { volatile int i = 0; volatile int *p = &i; while (i < 9) { i++; *p = 0; } } // none

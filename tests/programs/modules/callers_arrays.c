// What a helper may use is the caller's declared array, or the rest of the caller's string.
// cloop: --requires
// wp: -wp-rte
#include <string.h>

static void name(char *b, char c) {
    int at = 0;
    for (int shift = 24; shift >= 0; shift -= 8) {
        if (c) { b[at++] = '['; b[at++] = c; b[at++] = c; b[at++] = ']'; }
        else b[at++] = 'a';
    }
    for (int i = 0; i < 10 && c; i++) b[at++] = c;
    b[at] = 0;
}

void label(char c) { char text[27]; name(text, c); }

static char second(const char *s) { return s[0] ? s[1] : 0; }

/*@ requires valid_read_string(s); */
char third(const char *s) { return *s ? second(s + 1) : 0; }

// The parameter does not move, though the field of its name does.
struct text { const char *text; unsigned long length; };

static void nudge(struct text *text) { text->text++; text->length--; }

/*@ requires \valid(t) && \valid_read(t->text + (0 .. t->length - 1));
    requires \separated(t, t->text + (0 .. t->length - 1)); */
void trim(struct text *t) { while (t->length && *t->text == ' ') nudge(t); }

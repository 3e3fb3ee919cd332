// cloop: --requires
// wp: -wp-rte
// Splits a line such as "12, 7,300" into numbers. Only the API has a contract.
#include <stddef.h>

struct reader { const char *text; size_t length, at; };

static void skip_blanks(struct reader *r) {
    while (r->at < r->length && r->text[r->at] == ' ')
        r->at++;
}

static int digit_of(char c) { return c >= '0' && c <= '9' ? c - '0' : -1; }

static unsigned read_number(struct reader *r) {
    unsigned value = 0;
    skip_blanks(r);
    while (r->at < r->length && digit_of(r->text[r->at]) >= 0)
        value = 10 * value + digit_of(r->text[r->at++]);
    return value;
}

static void put(unsigned *numbers, size_t count, unsigned value) { numbers[count] = value; }

/*@ requires \valid(r) && \valid_read(r->text + (0 .. r->length - 1));
    requires \valid(numbers + (0 .. room - 1));
    requires \separated(r, r->text + (0 .. r->length - 1), numbers + (0 .. room - 1)); */
size_t read_fields(struct reader *r, unsigned *numbers, size_t room) {
    size_t count = 0;
    while (count < room) {
        put(numbers, count++, read_number(r));
        if (r->at >= r->length || r->text[r->at++] != ',')
            break;
    }
    return count;
}

#ifndef __FRAMAC__
int main(void) {
    struct reader r = {"12, 7,300", 9, 0};
    unsigned numbers[4];
    return !(read_fields(&r, numbers, 4) == 3 && numbers[2] == 300);
}
#endif

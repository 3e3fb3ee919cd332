// cloop: --requires
// wp: -wp-rte
// Each helper's need is carried up through the loop of its caller, and through a member.
#include <stdint.h>
struct cipher { uint8_t keys[6][8]; uint8_t table[32]; };
static const uint8_t box[16] = {3, 8, 15, 1, 10, 6, 5, 11, 14, 13, 4, 2, 7, 0, 9, 12};

static uint8_t substitute(int nibble) { return box[nibble]; }

static void whiten(uint8_t *block, const uint8_t *key) {
    for (int i = 0; i < 8; i++)
        block[i] = substitute(block[i] % 16) ^ key[i];
}

static void passes(uint8_t *block, const struct cipher *c, int count) {
    for (int r = 0; r < count; r++)
        whiten(block, c->keys[r]);
}

/*@ requires \valid_read(c) && \valid(data + (0 .. 8*blocks - 1)) && 0 <= blocks <= 1000; */
void encipher(const struct cipher *c, uint8_t *data, int blocks) {
    for (int b = 0; b < blocks; b++)
        passes(data + 8 * b, c, 6);
}

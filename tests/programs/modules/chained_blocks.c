// cloop: --requires
// wp: -wp-rte
// A pointer starts in a struct, and then trails another by one block.
struct chain { unsigned char seed[4]; };

static void blend(unsigned char *block, const unsigned char *before) {
    for (int i = 0; i < 4; i++)
        block[i] ^= before[i];
}

/*@ requires \valid(c) && \valid(data + (0 .. size - 1)) && size % 4 == 0;
    requires \separated(c, data + (0 .. size - 1)); */
void chain_all(struct chain *c, unsigned char *data, unsigned size) {
    unsigned char *before = c->seed;
    for (unsigned i = 0; i < size; i += 4) {
        blend(data, before);
        before = data;
        data += 4;
    }
}

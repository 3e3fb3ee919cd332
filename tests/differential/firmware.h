/* The probes and the arguments of the functions that `firmware.py` builds. */

/* An lvalue that must lie in an object. Indices are small, so it cannot stray into another. */
#define AT(access) (*({ __auto_type at_ = &(access); within(at_, at_, sizeof *at_); at_; }))
#define RETURNED(value) ({ __auto_type value_ = (value); returned((long)value_); value_; })

_Noreturn void stop(void);
static void invoked(const char *helper);
static unsigned below(unsigned limit);
static uint64_t any(size_t size);

static void *whole(const void *p, size_t size) {
    within(p, p, size < BLOCK ? size : BLOCK);
    return (void *)p;
}

static void *copy_apart(void *to, const void *from, size_t size) {
    REQUIRE((char *)to + size <= (char *)from || (char *)from + size <= (char *)to);
    return memcpy(whole(to, size), whole(from, size), size);
}

#define checked_memcpy copy_apart
#define checked_memmove(to, from, size) memmove(whole(to, size), whole(from, size), size)
#define checked_memset(to, value, size) memset(whole(to, size), value, size)
#define checked_memcmp(a, b, size) memcmp(whole(a, size), whole(b, size), size)

/* As in firmware.py. The first blocks are pools, in which arguments of one type overlap. */
enum { FIRST_BLOCK = 96, POOL_COUNT = 8, BLOCK_COUNT = 24, POOL_SIZE = 120 };
enum contents { NUMBERS, INDICES, FLOATS };
static int blocks_used;
static unsigned char *pools[POOL_COUNT];

static void forget_blocks(void) {
    blocks_used = POOL_COUNT;
    memset(pools, 0, sizeof pools);
}

static void *block(int number, size_t size, size_t step, enum contents contents) {
    static unsigned char blocks[BLOCK_COUNT + 1][4 * BLOCK] ALIGNED;
    unsigned char *start = lend(FIRST_BLOCK + number, blocks[number + 1], size);
    int is_wild = contents == NUMBERS && !below(3);
    step = contents == INDICES ? sizeof(int) : step;
    for (size_t at = 0; at + step <= size; at += step) {
        uint64_t value = is_wild ? any(step) : below(4);
        if (contents != FLOATS) memcpy(start + at, &value, step);
        else if (step == sizeof(float)) *(float *)(start + at) = value / 2.0 - 1;
        else *(double *)(start + at) = value / 2.0 - 1;
    }
    return start;
}

/* Room for `count` elements: an object of just that size, or a part of a pool. */
static void *room(int pool, size_t count, size_t step, enum contents contents, int is_const) {
    if (blocks_used < BLOCK_COUNT && below(2)) {
        void *own = block(blocks_used++, count * step, step, contents);
        if (is_const) read_only(own);
        return own;
    }
    if (!pools[pool]) pools[pool] = block(pool, POOL_SIZE, step, contents);
    size_t spare = POOL_SIZE / step - count;
    return pools[pool] + step * below(1 + (spare < 4 ? spare : 4));
}

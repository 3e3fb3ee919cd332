/* What gcc needs to evaluate CBMC's clauses. Each adds a line to the trace at its loop's head:

     clause INDEX value HIGH LOW       the two halves of its value
     clause INDEX target ADDRESS SIZE  one target of an `assigns`, as the loop is entered
     clause INDEX undefined            it overflows, or reads outside an object */
#include <setjmp.h>
#include <stdio.h>

static sigjmp_buf end_of_run;
static char is_entering[16];

/* Runs a statement. Undefined behaviour in it runs `otherwise`, and does not end the run. */
#define TRY(statement, otherwise)                            \
    {                                                        \
        static sigjmp_buf outer_;                            \
        memcpy(outer_, end_of_run, sizeof outer_);           \
        if (sigsetjmp(end_of_run, 1)) { otherwise; }         \
        else { statement; }                                  \
        memcpy(end_of_run, outer_, sizeof outer_);           \
    }

#define EVALUATE(index, statement) TRY(statement, printf("clause %d undefined\n", index))

static void print_value(int index, __int128 value) {
    printf("clause %d value %ld %lu\n", index, (long)(value >> 64), (unsigned long)value);
}

static void print_target(int index, const volatile void *address, unsigned __int128 size) {
    printf("clause %d target %zu %zu\n", index, (size_t)address, size >> 63 ? SIZE_MAX / 2 : (size_t)size);
}

/* As in CBMC, a value that cannot be read on entry is unknown, and only its use is a fault. */
#define SAVE(slot, x) TRY((COPY(slot.bytes, x), slot.is_set = 1), slot.is_set = 0)
#define SAVED(slot, x) (*(REQUIRE(slot.is_set), (TYPE(x) *)slot.bytes))
#define COPY(to, x)                                                                   \
    ({                                                                                \
        __auto_type value_ = ((void)0, x);                                            \
        memcpy(to, IS_ARRAY(x) ? *(void **)&value_ : (void *)&value_, sizeof(TYPE(x))); \
    })
struct saved { _Alignas(16) char bytes[BLOCK]; int is_set; };

/* gcc takes `typeof` of a bit-field only as a value, and of an array only as an lvalue. */
#define IS_ADDRESS(x) (__builtin_classify_type(x) == 5)
#define TYPE(x) __typeof__(__builtin_choose_expr(IS_ADDRESS(x), x, ((void)0, x)))
#define IS_ARRAY(x) (!__builtin_types_compatible_p(TYPE(x), __typeof__(((void)0, x))))

#define ELEMENT(x, index)                                                          \
    (*({                                                                           \
        long at_ = SMALL(index);                                                   \
        __auto_type first_ = &(x)[0];                                              \
        if (!IS_ARRAY(x)) within(first_, first_ + at_, sizeof *first_);            \
        else REQUIRE(0 <= at_ && at_ < (long)(sizeof(x) / sizeof *first_));        \
        first_ + at_;                                                              \
    }))

#define __CPROVER_POINTER_OFFSET(p) ((size_t)(p) % BLOCK)
#define __CPROVER_same_object(p, q) ((size_t)(p) / BLOCK == (size_t)(q) / BLOCK)
#define __CPROVER_r_ok(p, size) is_inside(p, size)
#define __CPROVER_w_ok(p, size) is_inside(p, size)
#define __CPROVER_rw_ok(p, size) is_inside(p, size)
#define __CPROVER_OBJECT_SIZE(p) object_size(p)

static size_t object_size(const volatile void *p);

static int is_inside(const volatile void *p, size_t size) {
    return object_size(p) && size < BLOCK && __CPROVER_POINTER_OFFSET(p) + size <= object_size(p);
}

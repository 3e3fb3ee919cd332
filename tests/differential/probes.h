/* What the probed text of a program adds to the text that cloop reads. */
#include <stddef.h>

/* Each object starts a block of its own, so an address tells its object even one past the end. */
#define BLOCK 128
#define ALIGNED __attribute__((aligned(BLOCK)))

#define NOTE(id, object) note(id, (void *)&(object), sizeof(object))

/* The lvalue `access`, which must lie in the object that `base` pointed into beforehand. */
#define WITHIN(base, access)                    \
    (*({                                        \
        const void *base_ = (base);             \
        __auto_type place_ = &(access);         \
        within(base_, place_, sizeof *place_);  \
        place_;                                 \
    }))

/* A huge index is undefined, even where the address wraps around into the object. */
#define SMALL(index)                            \
    ({                                          \
        __int128 index_ = (index);              \
        if (index_ < -999 || index_ > 999)      \
            within(0, 0, 1);                    \
        (long)index_;                           \
    })

/* So is forming a pointer outside its object, even if it is never used. */
#define REACH(base, count) ({ long count_ = SMALL(count); within(base, base + count_, 0); count_; })

/* The subscript of a row. Past its end lies the next row, which `WITHIN` would allow. */
#define COLUMN(index) ({ long column_ = SMALL(index); REQUIRE(0 <= column_ && column_ < 4); column_; })

/* A run that breaks a callee's `requires` says nothing of cloop. */
#define REQUIRE(condition) ((condition) ? (void)0 : within(0, 0, 1))

static void *allocate(int id, size_t size, int is_zeroed);
static void *lend(int id, void *address, size_t size);
static long returned(long result);
static void passed(const char *label);
static void note(int id, void *address, size_t size);
static void within(const void *base, const void *place, size_t size);
static void read_only(const void *object);
static void called(void);
static void enter(int loop);
static void head(int loop);
